"""Sorts files into new, unchanged and skipped."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from metdb.errors import FileError, UnknownFileError
from metdb.loading.arrivals import Arrival, Delivery, NoDataError, arrivals
from metdb.loading.holdings import Holdings
from metdb.loading.result import LoadResult
from metdb.loading.sources import Source, on_disk
from metdb.parsing.options import ReadOptions
from metdb.readers.upper_air.halves import OTHER_HALF, other_name


def new_files(
    delivery: Delivery, options: ReadOptions, held: Holdings, result: LoadResult
) -> Iterator[Arrival]:
    """The files that the archive does not hold yet. The rest are counted in `result`.

    An unknown file is an error if the user named it, or if no file at all is known.
    """
    waiting = list(delivery.sources.values())
    unknown: list[UnknownFileError] = []
    for source in waiting:
        found = _look_at(source, options, held, delivery)
        skipped = [item for item in found if isinstance(item, UnknownFileError)]
        result.skipped |= {error.file: error.cause for error in skipped}
        if skipped == found != [] and not isinstance(skipped[0], NoDataError):
            if source.named:
                raise skipped[0]
            unknown.append(skipped[0])
        result.unchanged += not found
        for arrival in (item for item in found if isinstance(item, Arrival)):
            if arrival.partner and (path := arrival.partner.path) not in delivery.sources:
                waiting.append(delivery.sources.setdefault(path, on_disk(path)))
            if _is_new(arrival, arrival.options or options, held, result):
                yield arrival
    if len(unknown) == len(waiting):
        others = f" Nor can any other of the {len(unknown):,} files be read." * (len(unknown) > 1)
        raise UnknownFileError(unknown[0].file, unknown[0].cause + others)


def _look_at(
    source: Source, options: ReadOptions, held: Holdings, delivery: Delivery
) -> list[Arrival | UnknownFileError]:
    """Nothing, for a file whose digest alone shows that it is held."""
    try:
        found: list[Arrival | UnknownFileError]
        contents = delivery.contents(source)
        options = held.options_for(source, contents, options)
        restored = held.is_restored(source.path, contents.sha256)
        if not restored and _is_held(source, contents.sha256, options, held, delivery):
            found = []
        else:
            is_recalled = held.mappings.is_recalled(contents.sha256)
            found = [
                replace(item, restored=restored, options=options, is_recalled=is_recalled)
                if isinstance(item, Arrival)
                else item
                for item in arrivals(source, contents, options, delivery)
            ]
    except UnknownFileError as error:
        return [error]
    is_data = not found or any(isinstance(item, Arrival) for item in found)
    key = contents.sha256, options.station
    # A second reading would replace the first.
    if is_data and held.met.setdefault(key, options.as_json) != options.as_json:
        raise FileError(source.path, "two [[load]] tables read it for one station. Make them one.")
    return found


def _is_held(
    source: Source, sha256: str, options: ReadOptions, held: Holdings, delivery: Delivery
) -> bool:
    """By digests alone: its own, and that of its other half if its name allows one."""
    if (sha256, None, None, options.as_json) in held.identities:
        return True
    for name in filter(None, (other_name(source.path.name, half) for half in OTHER_HALF)):
        # A half that was not asked for has yet to be looked at, so it takes the long way.
        if partner := delivery.sources.get(source.path.with_name(name)):
            with suppress(FileError):  # its own turn reports that
                digests = sha256, delivery.contents(partner).sha256
                if (*digests, None, options.as_json) in held.identities:
                    return True
    return False


def _is_new(arrival: Arrival, options: ReadOptions, held: Holdings, result: LoadResult) -> bool:
    sha256 = arrival.contents.sha256
    partner = arrival.partner.contents.sha256 if arrival.partner else None
    identity = (sha256, partner, arrival.sheet, options.as_json)
    if identity in held.identities and not arrival.restored:
        result.unchanged += 1
        return False
    held.identities.add(identity)
    return True
