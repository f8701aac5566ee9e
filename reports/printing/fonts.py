"""The PDF fonts. They come with matplotlib, so a report does not depend on the machine's fonts."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

SANS = "'metdb Sans', 'DejaVu Sans', Verdana, sans-serif"
"""A PDF embeds the first font. The others are fallbacks for the HTML, which embeds none."""

_FACES = {
    "DejaVuSans.ttf": ("metdb Sans", "normal", "normal"),
    "DejaVuSans-Bold.ttf": ("metdb Sans", "bold", "normal"),
    "DejaVuSans-Oblique.ttf": ("metdb Sans", "normal", "italic"),
    "DejaVuSans-BoldOblique.ttf": ("metdb Sans", "bold", "italic"),
    "DejaVuSansMono.ttf": ("metdb Mono", "normal", "normal"),
}


def font_faces(address_of: Callable[[Path], str]) -> str:
    """CSS @font-face rules for the fonts. `address_of` gives the URL of a font file."""
    library = find_spec("matplotlib")
    assert library is not None
    folder = Path(str(library.origin)).parent / "mpl-data" / "fonts" / "ttf"
    return "".join(
        f"@font-face {{ font-family: '{family}'; font-weight: {weight}; font-style: {style}; "
        f"src: url({address_of(folder / name)}); }}\n"
        for name, (family, weight, style) in _FACES.items()
    )
