"""The notation of journal patterns: literal words, `{placeholders}` and `<<optional parts>>`."""

import re

from brokerage.market.errors import InputError

_NUMBER = r"-?\d{1,15}(?:\.\d{1,12})?"
_PRICE = _NUMBER
_VOLUME = r"\d{1,15}(?:\.\d{1,12})?[KM]?"
_TICKET = r"\d{1,20}"
_TEXT = r".*?"


def _levels(stop_loss: str, take_profit: str) -> str:
    return rf"(?:,? +sl: *({stop_loss}{_PRICE}))?(?:,? +tp: *({take_profit}{_PRICE}))?"


_KEPT = {
    "login": _TICKET,
    "ticket": _TICKET,
    "by_ticket": _TICKET,
    "deal": _TICKET,
    "side": "buy|sell",
    "deal_side": "buy|sell",
    "type": "stop limit|limit|stop",
    "symbol": r"[^\s,()\[\]\ufffd]{1,40}",
    "volume": _VOLUME,
    "by_volume": _VOLUME,
    "price": _PRICE,
    "open_price": _PRICE,
    "by_price": _PRICE,
    "limit_price": _PRICE,
    "stop_loss": _PRICE,
    "take_profit": _PRICE,
    "amount": _NUMBER,
    "commission": _NUMBER,
    "expires_at": r"never|\d{4}\.\d\d\.\d\d \d\d:\d\d(?::\d\d)?",
    "reason": _TEXT,
    "comment": _TEXT,
    "request": ".+?",
}
PLACEHOLDERS = {name: f"(?P<{name}>{shape})" for name, shape in _KEPT.items()} | {
    "levels": _levels("?P<stop_loss>", "?P<take_profit>"),
    "all_levels": _levels("?P<stop_loss>", "?P<take_profit>") + "(?P<all_levels>)",
    "old_levels": _levels("?:", "?:"),
    "quote": rf"(?: *[(\[]{_NUMBER}(?: / {_NUMBER}){{1,2}}[)\]])?",
    "duration": rf"(?:, time {_NUMBER} ms)?",
    "number": rf"{_NUMBER}[KM]?",
    "word": r"[^\s\[\]]+",
    "text": _TEXT,
}
# Each stretch of free text multiplies the ways in which a line can fail to match.
MOST_FREE_TEXTS = 3

_PART = re.compile(r"(\{[^{}]*\}|<<|>>| +)")
_LEADING_WORD = re.compile(r"(?:<<)?([a-z]+) ")


def compile_pattern(text: str) -> re.Pattern[str]:
    pieces, depth = [], 0
    for part in _PART.split(text.strip()):
        if part == "<<":
            pieces.append("(?:")
            depth += 1
        elif part == ">>" and depth:
            pieces.append(")?")
            depth -= 1
        elif part.startswith("{") and part.endswith("}"):
            if part[1:-1] not in PLACEHOLDERS:
                raise InputError(f"unknown placeholder {part}: use one of {', '.join(sorted(PLACEHOLDERS))}")
            pieces.append(PLACEHOLDERS[part[1:-1]])
        elif "{" in part or "}" in part:
            raise InputError(f"a brace has no partner in {part!r}")
        else:
            pieces.append(" " if part.isspace() else re.escape(part))
    if depth:
        raise InputError("an optional part starts with << and never ends with >>")
    expression = "".join(pieces)
    if expression.count(_TEXT) + expression.count(_KEPT["request"]) > MOST_FREE_TEXTS:
        raise InputError(f"it has more than {MOST_FREE_TEXTS} stretches of free text: spell more of the line out")
    try:
        return re.compile(expression, re.IGNORECASE | re.ASCII)
    except re.error:
        raise InputError("it takes the same value twice: use {number} or {word} for the repeat") from None


def first_words(text: str) -> set[str] | None:
    """The words with which a matching message can begin, or None where it could be any."""
    text = text.strip().lower()
    if text.startswith(("{side} ", "{deal_side} ")):
        return {"buy", "sell"}
    match = _LEADING_WORD.match(text)
    if not match:
        return None
    if not text.startswith("<<"):
        return {match[1]}
    rest = first_words(text.partition(">>")[2])
    return None if rest is None else rest | {match[1]}
