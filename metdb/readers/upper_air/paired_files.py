"""The names of a sounding's two files: X_data.txt (the table) and X_info.txt (the station).

This is separate from `wyoming_text` so that a load with nothing new does not import pandas.
"""

OTHER_HALF = {"data": "info", "info": "data"}


def other_name(name: str, own_half: str) -> str | None:
    """Returns the name of the other file of the pair, or None if `name` lacks `own_half`."""
    if (start := name.lower().rfind(own_half)) < 0:
        return None
    other = OTHER_HALF[own_half]
    other = other.upper() if name[start].isupper() else other
    return name[:start] + other + name[start + len(own_half) :]
