"""An agency's logo, styles and templates, as the site file names them."""

import io
from xml.etree import ElementTree

from PIL import Image, ImageFile, ImageOps

from metdb.common.text import decode
from metdb.errors import FileError, suggestion
from metdb.reports.figures.drawing import data_uri
from metdb.reports.printing.templating import Override, template_names
from metdb.site import Site
from metdb.site.site_tables import template_name

_EXTRA_STYLES = "custom.css"
# Release 0.1.0 had a template of this name. A site file that overrides it must still build.
_UNUSED_TEMPLATE = "page_one.html"
_LOGO_PIXELS = (1200, 600)


def logo(site: Site) -> str | None:
    """The logo as a data URI. It is validated here, as WeasyPrint silently omits a bad image."""
    if (name := site.report.logo) is None:
        return None
    content = site.companions.read(name, "report", "logo")
    try:
        return _svg(content) if name.lower().endswith(".svg") else _png(content)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = f"'{name}' cannot be read as a PNG, JPEG or SVG image."
        raise site.error(cause, "report", "logo") from error


def _svg(content: bytes) -> str:
    if ElementTree.fromstring(content).tag != "{http://www.w3.org/2000/svg}svg":
        raise ValueError("not SVG")
    return data_uri(content, "image/svg+xml")


def _png(content: bytes) -> str:
    """Re-encode the image as RGB, because CMYK would violate PDF/A."""
    # Importing WeasyPrint makes Pillow accept truncated images, so switch that off here.
    was_lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as original:
            image = ImageOps.exif_transpose(original).convert("RGBA")
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = was_lenient
    image.thumbnail(_LOGO_PIXELS)
    saved = io.BytesIO()
    image.save(saved, "PNG", icc_profile=None)
    return data_uri(saved.getvalue(), "image/png")


def overrides(site: Site) -> dict[str, Override]:
    """The site's own templates and styles, by the name of the template that each replaces."""
    settings = site.report
    found = {
        template_name(path): _read(site, path, "templates") for path in settings.templates or []
    }
    known = [*template_names(), _EXTRA_STYLES]
    for name in found:
        is_included = any(name in other.text for key, other in found.items() if key != name)
        if name not in (*known, _UNUSED_TEMPLATE) and not is_included:
            cause = f"the report has no template '{name}', and none of yours includes it."
            raise site.error(f"{cause} {suggestion(name, known)}", "report", "templates")
    if settings.css is not None:
        if _EXTRA_STYLES in found:
            raise site.error(
                f"css takes the place of the template {_EXTRA_STYLES}.", "report", "css"
            )
        found[_EXTRA_STYLES] = _read(site, settings.css, "css")
    return found


def _read(site: Site, name: str, key: str) -> Override:
    path = site.path.parent / name
    if (text := decode(site.companions.read(name, "report", key))) is None:
        raise FileError(path, "this is not a text file.")
    return Override(str(path), text)
