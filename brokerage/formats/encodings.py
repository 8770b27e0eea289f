"""Which encoding some bytes are in. Only `source` asks."""

import codecs
import re

from brokerage.market.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARED = re.compile(rb"""<(?:meta[^>]{0,200}charset|\?xml[^>]{0,100}encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
# Files that declare the first are written in its Windows superset.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "iso8859-1": "cp1252", "shift_jis": "cp932", "euc_kr": "cp949"}
# What Windows saves "ANSI" text in, commonest first.
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp1250", "cp932", "cp949", "cp950", "cp1253", "cp1254", "cp1255")
_RARER_CODE_PAGES = ("cp1256", "cp1257", "cp874")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_CYRILLIC_WORD = re.compile(r"[А-ЯЁЇІЄ]?[а-яёїіє]+|[А-ЯЁЇІЄ]+")


def unicode_encoding(start: bytes) -> str:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away; else empty."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:4096].rstrip(b"\0")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def stated_encoding(name: str, *, file: str) -> str:
    try:
        b"time".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}: give one like utf-8, cp1251 or gbk", file=file) from None
    return codecs.lookup(name).name


def declared_code_page(start: bytes) -> str:
    """What an HTML or XML file says of itself, where that is a code page."""
    if not (match := _DECLARED.search(start)):
        return ""
    try:
        name = stated_encoding(match[1].decode(), file="")
    except InputError:
        return ""
    name = _SUPERSETS.get(name, name)
    return name if name.startswith(("cp12", "cp9", "cp874", "iso8859", "koi8", "gb", "big5", "euc")) else ""


def is_utf8(data: bytes) -> bool:
    """True also where a few bytes are damaged or cut among many sound letters."""
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return not damaged or len(text) - len(text.encode("ascii", "ignore")) > 5 * damaged


def guess_code_page(data: bytes) -> str:
    sample = b"\n".join(line[:2000] for line in data.split(b"\n") if not line.isascii())[:50_000]
    runs = _HIGH_RUN.findall(sample)
    # The detector needs more than the few names that a table holds, so the two plainest cases are settled first.
    if sum(len(run) <= 2 for run in runs) > 0.9 * len(runs) and any(len(run) == 1 for run in runs):
        if not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\x9c\x9f\xbf][a-z]", sample):
            return "cp1252"
    elif sum(bool(_CYRILLIC_WORD.fullmatch(run.decode("cp1251", "replace"))) for run in runs) > 0.9 * len(runs):
        return "cp1251"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, *_RARER_CODE_PAGES], preemptive_behaviour=False).best()
    if best is None:
        return "cp1252"
    # Thai fills the same bytes as Chinese, but one to a letter, so its runs are as often odd as even.
    if best.encoding == "cp874" and all(len(run) % 2 == 0 for run in runs):
        return "gb18030"
    return next((page for page in _CODE_PAGES if page in best.could_be_from_charset), best.encoding)
