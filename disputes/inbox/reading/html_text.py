"""An HTML body as plain text, with what it quotes marked by `>`. The HTML itself is never shown."""

import re

from lxml import etree

_UNSEEN = {"title", "style", "script", "xml"}
_PARAGRAPHS = {"p", "blockquote", "table", "ul", "ol", "pre", "hr", "h1", "h2", "h3", "h4", "h5", "h6"}
_LINES = {"div", "tr", "li", "dt", "dd", "section", "article", "header", "footer", "address", "center"}
_DEEPEST_MARK = 10


def text_of(html: str) -> str:
    # Events, as a tree has a greatest depth and drops what lies below it.
    parser = etree.HTMLParser(target=_Writer(), huge_tree=True)  # type: ignore[call-overload]
    parser.feed(re.sub(r"</(?:body|html)\s*>", "", html, flags=re.IGNORECASE) or " ")
    return str(parser.close())


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.pieces: list[str] = []
        # For each open blockquote, whether it quotes. Mail programs also indent with them.
        self.quotes: list[bool] = []
        self.unseen = self.preformatted = 0
        self.link = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._break(tag)
        self.unseen += tag in _UNSEEN
        self.preformatted += tag == "pre"
        if tag == "br":
            self._end_line(even_if_empty=True)
        elif tag == "blockquote":
            self.quotes.append(not re.search(r"border: *none", attributes.get("style", "")))
        elif tag == "li":
            self.pieces.append("- ")
        elif tag == "a":
            self.link = attributes.get("href", "")

    def end(self, tag: str) -> None:
        self._break(tag)
        self.unseen -= tag in _UNSEEN
        self.preformatted -= tag == "pre"
        if tag == "blockquote" and self.quotes:
            self.quotes.pop()
        elif tag in ("td", "th"):
            self.pieces.append(" ")
        elif tag == "a" and self.link.startswith("http") and "://" not in "".join(self.pieces[-3:]):
            self.pieces.append(f" <{self.link}>")

    def data(self, text: str) -> None:
        if not self.unseen:
            *whole, rest = text.split("\n") if self.preformatted else [text]
            for line in whole:
                self.pieces.append(line)
                self._end_line(even_if_empty=True)
            self.pieces.append(rest)

    def close(self) -> str:
        self._end_line()
        return re.sub(r"\n{3,}", "\n\n", "\n".join(self.lines)).strip()

    def _break(self, tag: str) -> None:
        if tag in _LINES or tag in _PARAGRAPHS:
            self._end_line()
        if tag in _PARAGRAPHS:
            self.lines.append("")

    def _end_line(self, *, even_if_empty: bool = False) -> None:
        line, self.pieces = " ".join("".join(self.pieces).split()), []
        if line or even_if_empty:
            self.lines.append(line and "> " * sum(self.quotes[:_DEEPEST_MARK]) + line)
