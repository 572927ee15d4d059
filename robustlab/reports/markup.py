"""HTML in which every string is text, unless it is `Markup` already."""

import base64
from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that was made here."""


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def element(tag: str, *children: str, **attributes: str) -> Markup:
    """
    >>> element("p", "1 < 2", element("b", "&"), class_="note")
    '<p class="note">1 &lt; 2<b>&amp;</b></p>'
    """
    written = "".join(f' {name.rstrip("_")}="{escape(value)}"' for name, value in attributes.items())
    closing = "" if tag in ("img", "meta") else f"</{tag}>"
    return Markup(f"<{tag}{written}>{joined(children)}{closing}")


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    head = element("thead", element("tr", *(element("th", text, scope="col") for text in heading)))
    body = element("tbody", *(element("tr", *(element("td", text) for text in row)) for row in rows))
    return element("div", element("table", head, body), class_="scrolls")


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
