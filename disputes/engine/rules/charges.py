"""Commission, dividend adjustments, the fee on a frozen account, and the offset of a negative balance."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.calendars import FOREX_HOURS, add_business_days, end_of_day
from brokerage.market.events import Event, EventKind
from brokerage.market.instruments import Dividend, Instrument
from brokerage.market.money import total
from brokerage.market.zones import DAY_US, from_micros, to_micros
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import remedies
from disputes.engine.verdict import Basis, Finding, Remedy, RemedyKind, Topic, Unsettled

_DIVIDEND_BOOKED_WITHIN = timedelta(days=5)


def judge_charges(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    complained_of = inquiry.complaint.kind is ComplaintKind.CHARGE
    for trade in trades:
        if trade.opens:
            yield from inquiry.question(Topic.CHARGE, trade.opens[0].event, trade).ask(
                partial(_commission, trade=trade)
            )
    held = trades if trades or not complained_of else inquiry.history.all_trades
    for symbol in dict.fromkeys(trade.symbol for trade in held):
        instrument = inquiry.market.instruments.get(symbol)
        if instrument and inquiry.rulebook.has("dividend"):
            for dividend in instrument.dividends:
                question = inquiry.question(Topic.CHARGE, from_micros(_record_us(inquiry, instrument, dividend)))
                question.ticket = next((trade.ticket for trade in trades if trade.symbol == symbol), "")
                yield from question.ask(partial(_dividend, instrument=instrument, dividend=dividend))
    if complained_of:
        for event in inquiry.history.events:
            near = abs(event.earliest_us - inquiry.claimed_us) <= DAY_US and not trades
            if (
                event.kind is EventKind.BALANCE
                and (event.amount or 0) < 0
                and (near or event.ticket in inquiry.complaint.tickets)
            ):
                yield from inquiry.question(Topic.CHARGE, event).ask(partial(_account_charge, event=event))


def _mentions(event: Event, words: Sequence[str]) -> bool:
    return any(word.lower() in event.comment.lower() for word in words)


def _compare(question: Question, what: str, booked: Decimal, due: Decimal, identity: str | None = None) -> Finding:
    """Both sums are signed changes to the balance."""
    money = question.inquiry.money
    question.record(charge=what, booked_amount=money(booked), due_amount=money(due))
    if money(booked) >= money(due):
        return question.proper("charge_right")
    working = {"due_amount": money(due), "booked_amount": money(booked)}
    remedy = Remedy(
        kind=RemedyKind.CREDIT,
        amount=money(due) - money(booked),
        original_ticket=identity,
        basis=Basis.CHARGE,
        working=working,
    )
    return question.breach("charge_wrong", "worse_charge", remedy=lambda: [remedy])


def _commission(question: Question, trade: Trade) -> Finding | None:
    inquiry = question.inquiry
    instrument = inquiry.market.instruments.get(trade.symbol)
    charged = [fill.event for fill in (*trade.opens, *trade.standing_closes) if fill.event.commission]
    if not charged:
        return None
    question.cite("commission")
    question.at, question.since = charged[-1].time, charged[0].time
    if instrument is None or instrument.commission is None:
        if inquiry.complaint.kind is ComplaintKind.CHARGE:
            raise Unsettled("commission_unknown", symbol=trade.symbol)
        return None
    question.quote_lines(*charged)
    booked = total(each.commission for each in {id(each): each for each in charged}.values())
    due = -instrument.commission * sum(fill.volume for fill in trade.opens)
    return _compare(question, "commission", booked, due, f"commission {trade.original_ticket}")


def _record_us(inquiry: Inquiry, instrument: Instrument, dividend: Dividend) -> int:
    """The close of the session on the business day before the ex-dividend date."""
    day = add_business_days(dividend.ex_date, -1, inquiry.case.holidays)
    hours = instrument.hours or FOREX_HOURS
    zone = instrument.hours.zone if instrument.hours else inquiry.case.zone
    start_us, end_us = to_micros(datetime.combine(day, time.min, zone)), to_micros(end_of_day(day, zone))
    return min(max((closes for _, closes in hours.between(start_us, end_us)), default=end_us), end_us)


def _dividend(question: Question, instrument: Instrument, dividend: Dividend) -> Finding | None:
    inquiry, record_us = question.inquiry, to_micros(question.at)
    trades = [each for each in inquiry.history.all_trades if each.symbol == instrument.symbol and each.side]
    tickets = {ticket for trade in trades for ticket in trade.tickets}
    until = question.until = min(question.at + _DIVIDEND_BOOKED_WITHIN, inquiry.case.decided_at)
    rows = [
        each
        for each in inquiry.history.events
        if each.kind is EventKind.BALANCE and _mentions(each, inquiry.rulebook.charges.dividend_words)
        if question.at <= each.time <= until
        if each.ticket in tickets or each.symbol == instrument.symbol or _mentions(each, [instrument.symbol, *tickets])
    ]
    lots = sum(trade.volume_at(record_us) * (trade.side.sign if trade.side else 0) for trade in trades)
    if record_us > inquiry.decided_us or not (rows or lots):
        return None
    question.cite("dividend")
    question.quote_lines(*rows)
    question.record(symbol=instrument.symbol)
    if rows:
        question.since, question.at = question.at, rows[0].time
    else:
        inquiry.record.money.require(record_us, to_micros(end_of_day(dividend.ex_date, inquiry.case.zone)))
    value = Fraction(dividend.amount * lots * instrument.contract_size)
    due = remedies.converted(question, instrument.symbol, value, (record_us - 1, record_us - 1))[0]
    booked = total(each.amount for each in rows)
    return _compare(question, "dividend", booked, due, f"dividend {instrument.symbol}")


def _account_charge(question: Question, event: Event) -> Finding | None:
    terms, rulebook = question.inquiry.rulebook.charges, question.inquiry.rulebook
    if _mentions(event, terms.frozen_fee_words) and terms.frozen_fee_usd:
        question.cite("frozen_fee")
        return _compare(
            question,
            "frozen_fee",
            event.amount or Decimal(0),
            -_frozen_fee(question, event, terms.frozen_fee_usd),
            "frozen fee",
        )
    if _mentions(event, terms.negative_balance_words) and rulebook.has("negative_balance"):
        question.cite("negative_balance")
        return _compare(question, "offset", event.amount or Decimal(0), -_offset(question, event), "offset")
    if _mentions(event, terms.dividend_words) and any(
        each.dividends for each in question.inquiry.case.instruments.values()
    ):
        return None
    question.record(booked_amount=event.amount)
    return question.judgement("unknown_charge", "other_dispute")


def _taken_before(inquiry: Inquiry, event: Event, words: Sequence[str], since: datetime) -> Decimal:
    earlier = inquiry.history.events[: inquiry.history.step_of(event)]
    alike = (
        each for each in earlier if each.kind is EventKind.BALANCE and each.time >= since and _mentions(each, words)
    )
    return -total(each.amount for each in alike)


def _frozen_fee(question: Question, event: Event, fee_usd: Decimal) -> Decimal:
    """The most that could be taken: the month's fee, or the balance if that is less, and only while frozen."""
    inquiry, account = question.inquiry, question.inquiry.case.account
    if not account.freezes:
        raise Unsettled("freeze_unknown")
    if not any(each.start <= event.time <= (each.end or event.time) for each in account.freezes):
        return Decimal(0)
    fee = inquiry.money(
        Fraction(fee_usd) * inquiry.market.rate("USD", account.currency, (event.earliest_us, event.latest_us))
    )
    month = event.time.astimezone(inquiry.case.zone).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    left = fee - _taken_before(inquiry, event, inquiry.rulebook.charges.frozen_fee_words, month)
    balance = inquiry.money(inquiry.books.before(inquiry.history.step_of(event), event.earliest_us).balance)
    return max(min(left, balance), Decimal(0))


def _offset(question: Question, event: Event) -> Decimal:
    """The most that could be taken: what the client's other accounts lacked, less what was taken for it before."""
    inquiry = question.inquiry
    deficits = [each for each in inquiry.case.account.deficits if each.at <= event.time]
    if not deficits:
        raise Unsettled("deficit_unknown")
    taken = _taken_before(
        inquiry, event, inquiry.rulebook.charges.negative_balance_words, min(each.at for each in deficits)
    )
    return max(sum(each.amount for each in deficits) - taken, Decimal(0))
