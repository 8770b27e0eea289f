"""Commission, dividend adjustments, the fee on a frozen account, and the offset of a negative balance."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.calendars import FOREX_HOURS, add_business_days, end_of_day
from brokerage.market.events import Event, EventKind
from brokerage.market.instruments import Dividend, Instrument
from brokerage.market.money import minor_digits, total
from brokerage.market.zones import DAY_US, from_micros, to_micros
from disputes.engine import comments, payments
from disputes.engine.case import ComplaintKind
from disputes.engine.comments import mentions
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.platform_check import doubts
from disputes.engine.reckoning.requirements import Owed
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import remedies
from disputes.engine.verdict import Asked, Basis, Finding, Remedy, RemedyKind, Topic, Unsettled

_DIVIDEND_BOOKED_WITHIN = timedelta(days=5)


def judge_charges(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    complained_of = inquiry.complaint.kind is ComplaintKind.CHARGE
    yield from (findings := list(judge_positions(inquiry, trades, everything_held=complained_of and not trades)))
    if trades or not complained_of:
        return
    claimed = {subject for each in findings for subject, _ in each.claims}
    claimed |= set(map(id, payments.remedies_carried_out(inquiry)))
    for event in inquiry.history.events:
        near = abs(event.earliest_us - inquiry.claimed_us) <= DAY_US or event.ticket in inquiry.complaint.tickets
        if near and event.kind is EventKind.BALANCE and (event.amount or 0) < 0 and id(event) not in claimed:
            yield from inquiry.question(Topic.CHARGE, event).ask(partial(judge_debit, event=event))


def judge_positions(inquiry: Inquiry, trades: Sequence[Trade], *, everything_held: bool = False) -> Iterator[Finding]:
    """Their commission and their dividends."""
    judged: set[Trade] = set()
    for trade in trades:
        if trade.opens and trade not in judged:
            judged.update(netted := _netted_together(trade))
            question = inquiry.question(Topic.CHARGE, trade.opens[0].event, trade)
            yield from question.ask(partial(_commission, trades=netted))
    for symbol in dict.fromkeys(trade.symbol for trade in (inquiry.history.all_trades if everything_held else trades)):
        instrument = inquiry.market.instruments.get(symbol)
        for dividend in instrument.dividends if instrument else ():
            question = inquiry.question(Topic.CHARGE, from_micros(_record_us(inquiry, symbol, dividend)))
            question.ticket = next((trade.ticket for trade in trades if trade.symbol == symbol), "")
            yield from question.ask(partial(_dividend, symbol=symbol, dividend=dividend))


def _compare(
    question: Question, what: str, booked: Decimal, due: Decimal, identity: str, of: Trade | None = None
) -> Finding:
    """Both sums are signed changes to the balance. `of` is the position whose voiding would undo the charge."""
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
    return question.breach(
        "charge_wrong", "worse_charge", requires=lambda: [Owed(remedy=remedy, trade=of, part="commission")]
    )


def _netted_together(trade: Trade) -> list[Trade]:
    """On a netting account one deal's commission may be for closing one position and opening the next."""
    together = {trade: None}
    for each in (waiting := [trade]):
        fresh = [other for other in (each.netted_into, *each.netted_by) if other and other not in together]
        together |= dict.fromkeys(fresh)
        waiting += fresh
    return sorted(together, key=lambda each: each.steps[0][0])


def _commission(question: Question, trades: Sequence[Trade]) -> Finding | None:
    inquiry, first = question.inquiry, trades[0]
    undone = {id(each.event) for trade in trades for each in trade.closes if each.undone_by}
    rows = sorted(
        {id(each): each for trade in trades for each in trade.deals if each.commission}.values(),
        key=lambda each: each.time,
    )
    question.claim(*rows, sums=["commission"])
    if not rows:
        return None
    charged = [each for each in rows if id(each) not in undone]
    question.cite("commission")
    question.at, question.since = rows[-1].time, rows[0].time
    booked = total(each.commission for each in charged)
    instrument = inquiry.market.instruments.get(first.symbol)
    opened = [each.fill for trade in trades for each in inquiry.history.moves_of(trade) if each.fill]
    opened = [each for each in opened if each.open_price is None]
    rates = {
        id(each): instrument.at(each.earliest_us).commission if instrument else None
        for each in (*charged, *(fill.event for fill in opened))
    }
    if instrument is None or None in rates.values():
        question.record(charge="commission", booked_amount=inquiry.money(booked))
        if inquiry.complaint.kind is ComplaintKind.CHARGE:
            raise Unsettled("commission_unknown", symbol=first.symbol)
        return question.note("not_checked")
    question.quote_lines(*charged)
    # The rate is for a lot opened and closed, however the platform shares it between the two.
    due = -total(fill.volume * (rates[id(fill.event)] or 0) for fill in opened)
    unit = Decimal(1).scaleb(-minor_digits(inquiry.case.account.currency))
    lots = {id(each.event): each.volume for trade in trades for each in (*trade.closes, *trade.opens)}
    # Each row is rounded by itself.
    rounded = sum(
        bool((rates[id(each)] or Decimal(0)) * lots.get(id(each), each.volume or 0) / 2 % unit) for each in charged
    )
    # What is charged at a close may be at the rate of that moment.
    at_closes = (each for trade in trades for each in trade.standing_closes if each.event.commission)
    rise = total(
        max((rates[id(each.event)] or 0) - (instrument.at(first.opened_us).commission or 0), Decimal(0))
        * each.volume
        / (2 if any(fill.event.commission for fill in opened) else 1)
        for each in at_closes
    )
    if 0 < due - booked <= rise + (rounded * unit / 2 if len(charged) > 1 else 0):
        due = booked
    elif booked < due:
        due -= rise
    of = first if len(trades) == 1 else None
    finding = _compare(question, "commission", booked, due, f"commission {first.original_ticket}", of)
    if inquiry.money(booked) == inquiry.money(due):
        return finding
    return doubts.if_known_later(inquiry, finding, [first.symbol], ["commission"], first.opened_us)


def _record_us(inquiry: Inquiry, symbol: str, dividend: Dividend) -> int:
    """The close of the session on the business day before the ex-dividend date."""
    instrument = inquiry.market.instrument(symbol)
    day = add_business_days(dividend.ex_date, -1, inquiry.case.holidays)
    hours = instrument.stated_hours or FOREX_HOURS
    zone = hours.zone if instrument.stated_hours else inquiry.case.zone
    start_us, end_us = to_micros(datetime.combine(day, time.min, zone)), to_micros(end_of_day(day, zone))
    return min(max((closes for _, closes in hours.between(start_us, end_us)), default=end_us), end_us)


def dividend_symbols(inquiry: Inquiry, row: Event) -> set[str]:
    """The instruments held whose listed dividend this row may be: any of them, if it names none."""
    if row.kind is not EventKind.BALANCE or not mentions(row, inquiry.rulebook.charges.dividend_words):
        return set()
    traded = {each.symbol for each in inquiry.history.all_trades}
    named = {each for each in traded if each and (each == row.symbol or mentions(row, [each]))}
    named |= {each.symbol for each in comments.trades_named(inquiry.history, row)}
    return {
        symbol
        for symbol in (named or (set() if row.symbol else traded)) & inquiry.market.instruments.keys()
        for dividend in inquiry.market.instrument(symbol).dividends
        if timedelta()
        <= row.time - from_micros(at_us := _record_us(inquiry, symbol, dividend))
        <= _DIVIDEND_BOOKED_WITHIN
        if named or any(each.symbol == symbol and each.volume_at(at_us) for each in inquiry.history.all_trades)
    }


def _dividend(question: Question, symbol: str, dividend: Dividend) -> Finding | None:
    inquiry, record_us = question.inquiry, to_micros(question.at)
    instrument: Instrument = inquiry.market.instrument(symbol)
    trades = [each for each in inquiry.history.all_trades if each.symbol == symbol and each.side]
    until = question.until = min(question.at + _DIVIDEND_BOOKED_WITHIN, inquiry.case.decided_at)
    rows = [
        each
        for each in inquiry.history.events
        if question.at <= each.time <= until and symbol in dividend_symbols(inquiry, each)
    ]
    lots = sum(trade.volume_at(record_us) * (trade.side.sign if trade.side else 0) for trade in trades)
    if record_us > inquiry.decided_us or not (rows or (lots and inquiry.rulebook.has("dividend"))):
        return None
    question.claim_entries(*rows)
    question.cite("dividend")
    question.quote_lines(*rows)
    question.record(symbol=instrument.symbol)
    if rows:
        question.since, question.at = question.at, rows[0].time
        if any(len(dividend_symbols(inquiry, each)) > 1 for each in rows):
            raise Unsettled("dividend_unassigned", symbol=symbol)
    else:
        inquiry.record.money.require(record_us, to_micros(end_of_day(dividend.ex_date, inquiry.case.zone)))
    units = (
        each.volume_at(record_us) * each.side.sign * inquiry.books.contract(each).contract_size
        for each in trades
        if each.side
    )
    value = Fraction(dividend.amount * total(units))
    due = remedies.converted(question, instrument.symbol, value, (record_us - 1, record_us - 1))[0]
    booked = total(each.amount for each in rows)
    return _compare(question, "dividend", booked, due, f"dividend {instrument.symbol}")


def judge_debit(question: Question, event: Event) -> Finding:
    """A row that takes money, and is no deal's result, swap or dividend."""
    inquiry, rulebook, terms = question.inquiry, question.inquiry.rulebook, question.inquiry.rulebook.charges
    question.claim_entries(event)
    booked = inquiry.money(payments.cash_of(inquiry, event) or Decimal(0))
    question.record(booked_amount=booked, file=event.file, line=event.line, comment=event.comment)
    is_on_account = event.kind is EventKind.BALANCE and not comments.trades_named(inquiry.history, event)
    if is_on_account and comments.is_own_withdrawal(event, terms):
        return question.proper("own_withdrawal")
    if is_on_account and mentions(event, terms.frozen_fee_words) and terms.frozen_fee_usd:
        question.cite("frozen_fee")
        return _compare(
            question, "frozen_fee", booked, -_frozen_fee(question, event, terms.frozen_fee_usd), "frozen fee"
        )
    if is_on_account and mentions(event, terms.negative_balance_words) and rulebook.has("negative_balance"):
        question.cite("negative_balance")
        return _compare(question, "offset", booked, -_offset(question, event), "offset")
    return question.open_point(
        "unknown_charge", "other_dispute", asks=Asked.NOT_ENTITLED, requires=lambda: [returned(question, -booked)]
    )


def returned(question: Question, amount: Decimal) -> Owed:
    """The return of a sum that was taken."""
    identity = None if question.trade or question.ticket else "charge"
    working = {"taken_amount": amount}
    return Owed(
        remedy=Remedy(
            kind=RemedyKind.CREDIT, amount=amount, original_ticket=identity, basis=Basis.CHARGE, working=working
        )
    )


def _taken_before(inquiry: Inquiry, event: Event, words: Sequence[str], since: datetime) -> Decimal:
    earlier = inquiry.history.events[: inquiry.history.step_of(event)]
    alike = (
        each for each in earlier if each.kind is EventKind.BALANCE and each.time >= since and mentions(each, words)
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
