"""HTML as a tree of elements, so that a string is always text and never markup."""

from collections.abc import Iterable, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from .._common.text import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def tag(name: str, /, *content: str | Element, **attributes: str) -> Element:
    """An element. The attribute `class_` stands for "class", and `http_equiv` for "http-equiv"."""
    keys = (key.rstrip("_").replace("_", "-") for key in attributes)
    element = Element(name, dict(zip(keys, map(printable, attributes.values()), strict=True)))
    for item in content:
        if not isinstance(item, str):
            element.append(item)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + printable(item)
        else:
            element.text = (element.text or "") + printable(item)
    return element


def note(text: str) -> Element:
    return tag("p", text, class_="note")


def row(*items: Element) -> Element:
    """Figures and tables side by side, where there is room."""
    return tag("div", *items, class_="row")


def table(header: Sequence[str], rows: Iterable[Sequence[str | Element]]) -> Element:
    """A table that scrolls in its own box when it is long or wide."""
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in cells)) for cells in rows))
    return tag("div", tag("table", head, body), class_="table", tabindex="0")


def document(title: str, *content: Element) -> bytes:
    style = Element("style")
    style.text = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style,
    )
    page = tag("html", head, tag("body", tag("main", tag("h1", title), *content)), lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, 'unicode', method='html')}\n".encode()
