"""Draw a sheet as SVG or PNG, with neither scripts nor a network."""

import re
from xml.etree import ElementTree

from rpframe.plots.sheet import Sheet
from rpframe.plots.vega_lite import for_print
from rpframe.reporting.forms.vega import converter, drawn

_NAMESPACE = "http://www.w3.org/2000/svg"
# What Vega writes for its own use, and what repeats SVG's defaults. They are half of its output.
_IDLE = ("class", "role", "aria-hidden", "aria-roledescription", "pointer-events", "font-family")
_DEFAULTS = {("opacity", "1"), ("stroke-width", "1"), ("transform", "translate(0,0)")}
_FONT = "Helvetica, Arial, sans-serif"
_BEYOND_A_TENTH = re.compile(r"(?<=\.\d)\d+")
# Three dots to a pixel print at about 300 to the inch.
_PNG_SCALE = 3


def as_svg(sheet: Sheet, name: str) -> str:
    """SVG that stands alone or inside HTML, where `name` keeps its ids apart from others'."""
    root = ElementTree.fromstring(drawn(for_print(sheet)))
    ids = {old: f"{name}-{n}" for n, each in enumerate(root.iter()) if (old := each.get("id"))}
    _tidy(root, ids)
    root.attrib |= {"xmlns": _NAMESPACE, "font-family": _FONT}
    return ElementTree.tostring(root, encoding="unicode")


def as_png(svg: str) -> bytes:
    """The same picture, for programs that take no SVG."""
    return bytes(converter().svg_to_png(svg, scale=_PNG_SCALE))


def _tidy(element: ElementTree.Element, ids: dict[str, str]) -> None:
    """Keep what can be seen, to a tenth of a pixel."""
    element.tag, own = element.tag.rpartition("}")[2], element.attrib
    children = []
    for child in element:
        _tidy(child, ids)
        if child.tag == "g" and not child.attrib:
            children += list(child)
        elif not _is_unseen(child):
            children.append(child)
    element[:] = children
    # A point's description becomes the text that shows on hovering over it.
    if element.tag == "path" and (label := own.pop("aria-label", None)):
        ElementTree.SubElement(element, "title").text = label
    if own.get("class") in ("background", "foreground") and not {"fill", "stroke"} & own.keys():
        own["display"] = "none"
    for key, value in list(own.items()):
        if key in _IDLE or (key, value) in _DEFAULTS:
            del own[key]
        elif key in ("d", "transform", "x2", "y2"):
            own[key] = _BEYOND_A_TENTH.sub("", value)
    if "id" in own:
        own["id"] = ids[own["id"]]
    if (clip := own.get("clip-path", "")).startswith("url(#"):
        own["clip-path"] = f"url(#{ids[clip[5:-1]]})"


def _is_unseen(element: ElementTree.Element) -> bool:
    hidden = element.get("display") == "none" or element.get("opacity") == "0"
    return hidden or (element.tag == "g" and not len(element))
