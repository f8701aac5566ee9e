"""The archive's SQL: numbered migrations make the tables, and views are laid over them."""

from importlib.resources import files


def scripts(folder: str) -> dict[str, str]:
    """The text of each script in `migrations` or `views`, by name, in the order to run them."""
    found = sorted((files("metdb.sql") / folder).iterdir(), key=lambda script: script.name)
    return {
        script.name.removesuffix(".sql"): script.read_text(encoding="utf-8")
        for script in found
        if script.name.endswith(".sql")
    }
