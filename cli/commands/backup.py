"""The commands that back up, dump and restore the archive."""

from pathlib import Path

import click

from metdb.cli.options import archive_option


@click.command()
@click.argument("file", type=click.Path(path_type=Path), required=False)
@archive_option
def backup(file: Path | None, archive: Path) -> None:
    """Make a verified copy of the archive.

    The copy is itself an archive. If FILE is a folder, or is left out, the copy is named by the
    date and time.

    \b
    Example:
      metdb backup backups/2024-06-30.duckdb
    """
    from metdb import Archive
    from metdb.store.log import now_utc

    if file is None or file.is_dir():
        name = f"{archive.stem}-{now_utc():%Y%m%dT%H%M%SZ}{archive.suffix}"
        file = (file or archive.parent) / name
    sha256 = Archive(archive).backup(file)
    click.echo(f"Wrote {file}, and verified every row.\nSHA-256: {sha256}")


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@archive_option
def dump(folder: Path, archive: Path) -> None:
    """Write the archive as Parquet files, by station and year.

    Other programs and colleagues can read them while the archive is in use.

    \b
    Example:
      metdb dump parquet/2024-06-30
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars

    with progress_bars() as progress:
        rows = Archive(archive).dump(folder, progress=progress)
    click.echo(
        f"Wrote {rows['observations']:,} observations, {rows['hourly_observations']:,} hours, "
        f"{rows['sounding_levels']:,} sounding levels and every table in {folder}."
    )


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@archive_option
def restore(folder: Path, archive: Path) -> None:
    """Restore an archive from a dump, as a new file.

    \b
    Example:
      metdb restore parquet/2024-06-30 --archive restored.duckdb
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars

    with progress_bars() as progress:
        Archive(archive).restore(folder, progress=progress)
    click.echo(f"Restored {archive}. Every table's file had the SHA-256 that the dump recorded.")


COMMANDS = [backup, dump, restore]
