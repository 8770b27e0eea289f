"""Whether the installed fonts can print a text. The typesetter itself is asked, as it would only draw boxes."""

import unicodedata
from collections.abc import Iterable
from html import escape
from threading import Lock
from typing import NamedTuple

from django.core.checks import Warning as CheckWarning

_CORE, _CJK, _EMOJI = "fonts-noto-core", "fonts-noto-cjk", "fonts-noto-color-emoji"
_SAMPLES = {
    "Latin": "aéłệ€",
    "Greek": "α",
    "Cyrillic": "ж",
    "Arabic": "ع",
    "Hebrew": "ש",
    "Devanagari": "क",
    "Bengali": "ক",
    "Tamil": "த",
    "Thai": "ก",
    "Chinese": "王们們",
    "Japanese": "あア",
    "Korean": "김",
}
_MOST_SHOWN = 12
_TRIED_AT_ONCE = 200
# WeasyPrint does not promise that threads may share it.
_printing = Lock()
# What is missing is not remembered, so that a font counts as soon as it is installed.
_printable: set[str] = set()


class Printed(NamedTuple):
    pdf: bytes
    # The characters that came out as boxes.
    missing: str


def typeset(html: str) -> Printed:
    from weasyprint import HTML, URLFetcher

    # Unicode's own line breaks would come out as boxes, whatever the fonts.
    html = html.replace("\u2028", "\n").replace("\u2029", "\n")
    with _printing:
        document = HTML(string=html, url_fetcher=URLFetcher(allowed_protocols={"data"})).render()
        pdf = bytes(document.write_pdf())
    missing = dict.fromkeys(chr(code) for font in document.fonts.values() for code in font.missing)
    return Printed(pdf, "".join(missing))


def missing_from(texts: Iterable[str]) -> str:
    """The characters that no installed font has; of very many, the first. Without Pango it raises OSError."""
    signs = dict.fromkeys("".join(texts))
    untried = [each for each in signs if not each.isascii() and each not in _printable and _is_drawn(each)]
    for start in range(0, len(untried), _TRIED_AT_ONCE):
        batch = untried[start : start + _TRIED_AT_ONCE]
        missing = set(typeset(f'<p style="font: 4pt sans-serif">{escape(" ".join(batch))}</p>').missing)
        _printable.update(set(batch) - missing)
        if missing:
            return "".join(each for each in batch if each in missing)
    return ""


def _is_drawn(sign: str) -> bool:
    return unicodedata.category(sign) not in ("Cc", "Cs", "Zl", "Zp")


def _package(sign: str) -> str:
    if unicodedata.category(sign) in ("Co", "Cn"):
        return ""
    if "\U0001f000" <= sign <= "\U0001faff" or "\u2300" <= sign <= "\u2bff":
        return _EMOJI if unicodedata.east_asian_width(sign) == "W" or sign > "\uffff" else _CORE
    return _CJK if unicodedata.east_asian_width(sign) in ("W", "F", "H") else _CORE


def packages_for(missing: str) -> list[str]:
    """By their names in Debian and Ubuntu. There is none for a character that Unicode leaves to private use."""
    return sorted({_package(each) for each in missing} - {""})


def shown(missing: str) -> str:
    return " ".join(missing[:_MOST_SHOWN]) + (" …" if len(missing) > _MOST_SHOWN else "")


def check_fonts(**_: object) -> list[CheckWarning]:
    try:
        missing = missing_from(_SAMPLES.values())
    except OSError as error:
        hint = "Install libpango-1.0-0, libpangoft2-1.0-0 and libharfbuzz-subset0."
        return [CheckWarning(f"No letter can be printed: {error}", hint=hint, id="disputes.W021")]
    if not missing:
        return []
    scripts = ", ".join(name for name, sample in _SAMPLES.items() if set(sample) & set(missing))
    hint = f"Install {' and '.join(packages_for(missing))} on every machine that runs Tickcourt."
    return [CheckWarning(f"Letters print boxes for names and words in: {scripts}.", hint=hint, id="disputes.W020")]
