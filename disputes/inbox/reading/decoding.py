"""Bytes as text that can be stored and shown, whatever character set they claim."""

import codecs
import re
from contextlib import suppress
from email.errors import HeaderParseError
from email.generator import BytesGenerator
from email.header import decode_header
from email.message import Message
from io import BytesIO
from typing import cast

from charset_normalizer import from_bytes

# Mail programs name a character set and then use a wider one, or call it by a name that Python lacks.
_MEANT = {
    **dict.fromkeys(("iso-8859-1", "latin1"), "cp1252"),
    **dict.fromkeys(("gb2312", "gbk", "x-gbk"), "gb18030"),
    **dict.fromkeys(("ks_c_5601-1987", "euc-kr"), "cp949"),
    **dict.fromkeys(("shift_jis", "x-sjis", "windows-31j"), "cp932"),
    **dict.fromkeys(("tis-620", "windows-874"), "cp874"),
    "big5": "cp950",
    "iso-2022-jp": "iso2022_jp_ext",
    "iso-8859-8-i": "iso8859_8",
    "unicode-1-1-utf-7": "utf-7",
}
_NO_CHARACTER_SETS = ("ascii", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
# Controls, halves of characters, and the marks that make text read backwards.
_UNSHOWABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufeff]")
_ENCODED_WORDS = re.compile(r"(?:=\?[^?\s]+\?[bq]\?[^?]*\?=(?:\s+(?==\?))?)+", re.IGNORECASE)
_LONGEST_HEADER = 20_000


def decode(content: bytes, charset: str | None) -> str:
    named = _codec(charset)
    # Text in another set is almost never valid UTF-8, while UTF-8 under a wrong name is common.
    for codec in filter(None, (named, "utf-8") if content.isascii() else ("utf-8", named)):
        with suppress(ValueError, LookupError):
            return showable(content.decode(codec))
    text = content.decode("utf-8", "replace")
    is_damaged_utf8 = len(re.findall("[^\x00-\x7f\ufffd]", text)) > 3 * text.count("\ufffd")
    if not is_damaged_utf8:
        text = content.decode(named if named and named != "utf-8" else _guess(content), "replace")
    return showable(text)


def content_of(part: Message) -> bytes:
    if not part.is_multipart():
        return cast(bytes, part.get_payload(decode=True) or b"")
    written = BytesIO()
    for enclosed in cast(list[Message], part.get_payload()):
        BytesGenerator(written, mangle_from_=False, maxheaderlen=0).flatten(enclosed)
    return written.getvalue()


def showable(text: str) -> str:
    return _UNSHOWABLE.sub("", re.sub("\r\n?", "\n", text))


def raw_headers(message: Message, name: str) -> list[str]:
    """Each on one line, with its encoded words as they are."""
    charset = next(filter(None, message.get_charsets()), None)
    values = (str(value) for key, value in message.raw_items() if key.strip().lower() == name)
    return [
        " ".join(decode(each[:_LONGEST_HEADER].encode("utf-8", "surrogateescape"), _if_8_bit(each, charset)).split())
        for each in values
    ]


def header(message: Message, name: str) -> str:
    return in_words(next(iter(raw_headers(message, name)), ""))


def in_words(value: str) -> str:
    return " ".join(showable(_ENCODED_WORDS.sub(_decode_words, value)).split())


def _if_8_bit(value: str, charset: str | None) -> str | None:
    return None if value.isascii() else charset


def _decode_words(words: re.Match[str]) -> str:
    try:
        parts = decode_header(words[0])
    except HeaderParseError:
        return words[0]
    return "".join(decode(part, charset) if isinstance(part, bytes) else part for part, charset in parts)


def _codec(charset: str | None) -> str | None:
    name = (charset or "").lower().partition("*")[0].strip()
    try:
        codec = codecs.lookup(_MEANT.get(name, name)).name
        b"a".decode(codec, "replace")
    except (LookupError, ValueError):
        return None
    return None if codec in _NO_CHARACTER_SETS else codec


def _guess(content: bytes) -> str:
    """A few accents among plain letters are too little to guess from, and are nearly always Western."""
    sample = content[:50_000]
    if sum(byte > 127 for byte in sample) * 2 < len(re.findall(rb"[a-zA-Z]", sample)):
        return "cp1252"
    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"
