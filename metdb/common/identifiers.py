"""Station identifiers."""

_LONGEST_NAME = 80


def station_id(spelling: str) -> str:
    """The archive's form of an identifier: 086282, 86282 and 86282.0 are one station."""
    name = spelling.strip()
    number = name.removesuffix(".0")
    return str(int(number)) if number.isascii() and number.isdigit() else name


def station_fault(name: str) -> str | None:
    """Why a name cannot be used for a station, or None if it can.

    The length is limited because the name, once escaped, becomes the name of a folder in a dump.
    """
    if not name.isprintable():
        return "has a control character"
    if len(name.encode()) > _LONGEST_NAME:
        return f"is too long: the limit is {_LONGEST_NAME} unaccented letters"
    return None if any(map(str.isalnum, name)) else "has no letter or digit"
