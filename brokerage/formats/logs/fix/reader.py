"""Reads a FIX log message by message."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.fix.books import Books
from brokerage.formats.logs.fix.messages import START, Message, messages_in, printable
from brokerage.formats.logs.fix.orders import ANSWERS, REQUESTS, Doubt, Orders
from brokerage.formats.logs.fix.products import Products
from brokerage.formats.logs.journals.patterns import load_wording
from brokerage.formats.logs.prices_seen import PricesSeen
from brokerage.formats.logs.reversal import backwards
from brokerage.formats.logs.soundness import flaw
from brokerage.formats.logs.tally import note_time, tallied
from brokerage.formats.reading import Item, Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.events import LogKind, UnreadLine
from brokerage.market.zones import to_micros

_QUOTES = ("W", "X")
# Keeping the session, subscribing, and asking after orders, positions, collateral and instruments.
_NO_TRADING = {*"01245AVYHefghxycd", "AF", "AN", "AO", "AP", "BA", "BB", "BG", "BE", "BF"}
_MOST_DOUBTS_TOLD = 10
_FIELD = re.compile(r"(?<!\d)(?:35|11|37|55|270)=")


def recognises(source: Source) -> bool:
    return any(message["35"] for line in source.head_lines[:1000] or [source.head] for message in messages_in(0, line))


def read(source: Source, options: ReadOptions) -> Reading:
    clock = Clock(source, options, format_zone=UTC)
    reading = Reading(
        name=source.name, format="fix_log", kind=LogKind.FIX_LOG, items=iter(()), zone=clock.zone, shows_money=False
    )
    if str(clock.zone) not in ("UTC", "Etc/UTC"):
        reading.doubts.append(f"FIX times are UTC by the standard, but these were read as {clock.zone}, as stated.")
    products = Products(options.pattern_files, options.contract_sizes)
    wording = load_wording("server", options.pattern_files)
    orders = Orders(file=source.name, login=options.login, clock=clock, products=products, wording=wording)
    books = Books(file=source.name, digits=options.digits, products=products)

    def items() -> Iterator[Item]:
        yield from _items(source, clock, orders, books, reading)
        yield from books.batches()
        reading.doubts += products.doubts + clock.doubts

    reading.items = tallied(reading, items())
    return reading


def _items(source: Source, clock: Clock, orders: Orders, books: Books, reading: Reading) -> Iterator[Item]:
    sample = (message["52"] for text in source.head_lines[:300] for message in messages_in(0, text))
    lines = backwards(source.lines()) if clock.runs_backwards(sample) else source.lines()
    latest: datetime | None = None
    quotes, has_checksums, seen = 0, False, PricesSeen()

    def doubted(doubt: Doubt, time: datetime | None) -> UnreadLine:
        if len(reading.doubts) < _MOST_DOUBTS_TOLD:
            reading.doubts.append(f"Line {doubt.message.line} is kept for an officer to read: {doubt.cause}.")
        return _unread(doubt, time, source)

    for line, text in lines:
        # The program's own remarks may stand between the messages; a piece of a message is no remark.
        if not START.search(text) and _FIELD.search(text):
            yield UnreadLine(time=latest, text=printable(text), file=source.name, line=line)
        for message in messages_in(line, text):
            quotes += message["35"] in _QUOTES
            try:
                sent = clock.read(message["52"] or message["60"])
                note_time(reading, latest := sent.time)
                if has_checksums and "10" not in message.tags:
                    raise InputError("the message breaks off")
                has_checksums = "10" in message.tags or has_checksums
                yield from _message_items(message, sent, orders, books, seen)
            except InputError as error:
                if error.file:
                    raise
                yield _unread(orders.doubt_on(message, error.cause), latest, source)
            for doubt in orders.new_doubts():
                yield doubted(doubt, latest)
    for doubt in orders.last_doubts():
        sent = clock.read_aside(doubt.message["52"] or doubt.message["60"])
        yield doubted(doubt, sent.time)
    reading.figures["quotes"] = quotes


def _unread(doubt: Doubt, time: datetime | None, source: Source) -> UnreadLine:
    """An unread line sends the cases of the tickets that it names to an officer."""
    about = "".join(f", #{ticket}" for ticket in doubt.tickets)
    text = f"{printable(doubt.message.text)} ({doubt.cause}{about})"
    return UnreadLine(time=time, text=text, login=doubt.login, file=source.name, line=doubt.message.line)


def _message_items(message: Message, sent: Moment, orders: Orders, books: Books, seen: PricesSeen) -> Iterator[Item]:
    kind = message["35"]
    if kind in _QUOTES:
        yield from books.take(message, to_micros(sent.time))
    elif kind in REQUESTS or kind in ANSWERS:
        for event in orders.take(message, sent):
            cause = flaw(event, zero_is_a_price=seen.may_be_at_zero(event.symbol)) if event.amends else seen.flaw(event)
            if cause:
                raise InputError(cause)
            yield event
    elif kind not in _NO_TRADING:
        raise InputError("this type of message is not read")
