"""The names of a sounding's two files: its table, X_data.txt, and its station block, X_info.txt."""

OTHER_HALF = {"data": "info", "info": "data"}


def other_name(name: str, own_half: str) -> str | None:
    """None if the name does not say that it is this half."""
    if (start := name.lower().rfind(own_half)) < 0:
        return None
    other = OTHER_HALF[own_half]
    other = other.upper() if name[start].isupper() else other
    return name[:start] + other + name[start + len(own_half) :]
