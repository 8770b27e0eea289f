"""Sets what was booked against what the client asked for: the volume, the levels, and whether anything was asked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from brokerage.market.events import Action, Event, EventKind, OrderType, Reason
from brokerage.market.money import total
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.reckoning.requirements import Owed, undoing
from disputes.engine.replay.trades import Attempt, Fill, Role, Trade
from disputes.engine.rules.execution import Execution, executions_of
from disputes.engine.verdict import Asked, Finding, Remedy, RemedyKind, Topic

EXITS = ("stop_loss", "take_profit")
ENTRY = ("price", "limit_price")
_NEW = (Action.OPEN, Action.PLACE)


@dataclass(frozen=True)
class Unmet:
    """What a request asked for and did not get. Levels are by the names of the log's columns."""

    lots: Decimal = Decimal(0)
    levels: Mapping[str, Decimal] = field(default_factory=dict)
    # The step after which it was owed.
    step: int = 0

    def __bool__(self) -> bool:
        return bool(self.lots or self.levels)


def unmet(inquiry: Inquiry, attempt: Attempt, answer: Event, trade: Trade) -> Unmet:
    step = inquiry.history.step_of(answer)
    if attempt.action is Action.CLOSE:
        return _unclosed(inquiry, attempt, answer, trade)
    levels = _other_levels(inquiry, attempt, answer, trade) if attempt.action is not Action.CANCEL else {}
    booked = answer.volume or 0
    if answer.kind is EventKind.OPEN:
        booked = total(each.volume for each in trade.opens if each.step >= step and _is_in_time(inquiry, attempt, each))
    short = (attempt.request.volume or 0) - booked if booked and attempt.action in _NEW else 0
    return Unmet(max(Decimal(short), Decimal(0)), levels, step)


def _is_in_time(inquiry: Inquiry, attempt: Attempt, fill: Fill) -> bool:
    return fill.event.earliest_us <= attempt.request.latest_us + inquiry.request_limit_us


def _unclosed(inquiry: Inquiry, attempt: Attempt, answer: Event, trade: Trade) -> Unmet:
    # An opposite deal that reduces a netted position answers a request of its own.
    later = (each for each in trade.closes if each.step > attempt.step and not each.is_netting)
    closes = [each for each in later if _is_in_time(inquiry, attempt, each)]
    if answer.reason is Reason.CLOSE_BY or not closes:
        return Unmet()
    history = inquiry.history
    held = next((lots for event, lots in reversed(trade.volumes) if history.step_of(event) < attempt.step), Decimal(0))
    short = min(attempt.request.volume or held, held) - total(each.volume for each in closes)
    return Unmet(max(short, Decimal(0)), step=closes[-1].step)


def _other_levels(inquiry: Inquiry, attempt: Attempt, answer: Event, trade: Trade) -> dict[str, Decimal]:
    if trade.netted_into and answer.kind is EventKind.OPEN:
        return {}
    step = inquiry.history.step_of(answer)
    before, after = (_levels(inquiry, trade, each) for each in (step - 1, step))
    # Market execution takes no levels with the order, where the terms say so.
    takes_exits = attempt.action is not Action.OPEN or not inquiry.rulebook.has("decline_preset_levels")
    is_pending = trade.order_type not in (OrderType.MARKET, OrderType.TRAILING_STOP) and "price" in after
    names = [*(EXITS if takes_exits else ()), *(ENTRY if is_pending else ())]
    together = [each for each in trade.attempts if each.answer is answer]
    wanted = {}
    for name in names:
        askers = [each for each in together if getattr(each.request, name) is not None]
        if askers and askers[-1] is attempt:
            wanted[name] = getattr(attempt.request, name)
        elif not askers and attempt is together[-1] and _changes_what_it_asked(attempt, answer):
            wanted[name] = before.get(name, Decimal(0))
    soon = [
        each
        for at, each, _ in trade.steps
        if each.kind is EventKind.MODIFY
        and at > step
        and each.earliest_us <= answer.latest_us + inquiry.request_limit_us
    ]
    return {
        name: price
        for name, price in wanted.items()
        if price != after.get(name, 0) and not any(getattr(each, name) == price for each in soon)
    }


def _changes_what_it_asked(attempt: Attempt, answer: Event) -> bool:
    """Then the row is surely this request's, and any other level that it moves was not asked for."""
    both = (None not in (getattr(attempt.request, name), getattr(answer, name)) for name in (*EXITS, *ENTRY))
    return attempt.action is Action.MODIFY and any(both)


def _levels(inquiry: Inquiry, trade: Trade, step: int) -> dict[str, Decimal]:
    levels = inquiry.history.levels_set(trade, step)
    prices = {str(role): each.price for role, each in levels.items() if role is not Role.ENTRY}
    if entry := levels.get(Role.ENTRY):
        prices |= {"price": entry.price, "limit_price": entry.limit_price}
    return {name: price for name, price in prices.items() if price}


def judge_requested(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    yield from _placed_too_large(inquiry, trade)
    for execution in executions_of(trade, order_book=inquiry.rulebook.execution.order_book):
        first = _first_row(execution)
        if execution.fills[0].reason is Reason.CLIENT and inquiry.is_server_row(first):
            asked = [each for each in trade.attempts if each.answer is first]
            question = execution.question(inquiry)
            question.claims.clear()
            finding = _excess(question, execution, asked) if asked else _unasked(question, execution, first)
            yield from filter(None, [finding])


def _placed_too_large(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    """While no more has filled than was asked for, only the order is too large."""
    placed = next(iter(trade.events(EventKind.PLACE)), None)
    attempt = next((each for each in trade.attempts if placed and each.answer is placed), None)
    if not (attempt and placed and trade.placed) or not (asked := attempt.request.volume):
        return
    if not asked < (placed.volume or 0) == trade.placed.volume or total(each.volume for each in trade.opens) > asked:
        return
    question = inquiry.question(Topic.INSTRUCTION, attempt.request, trade)
    question.quote_lines(placed)
    question.record(action=attempt.action, answered_at=placed.time, asked_lots=asked)
    change = Owed(remedy=Remedy(kind=RemedyKind.MODIFY, volume=asked), trade=trade, part="order")
    required = [change] if trade.current(Role.ENTRY) else []
    yield question.breach("booked_otherwise", "done_place", "carry_out_entry", requires=lambda: required)


def _first_row(execution: Execution) -> Event:
    """The row that answers the request, if there was one: an order's placing, or else the fill."""
    placings = [] if execution.is_close else execution.trade.events(EventKind.PLACE)
    return placings[0] if placings else execution.first


def _excess(question: Question, execution: Execution, asked: list[Attempt]) -> Finding | None:
    """Volume that nobody asked for. The last fills are taken as the ones too many."""
    inquiry, trade, volumes = question.inquiry, execution.trade, [each.request.volume for each in asked]
    was_changed = not execution.is_close and any(each.volume for each in trade.events(EventKind.MODIFY))
    # An order placed as asked and then overfilled is another rule's.
    placed_as_asked = not execution.is_close and trade.placed is not None and trade.placed.volume == total(volumes)
    if None in volumes or was_changed or placed_as_asked:
        return None
    fills = [
        each
        for each in execution.fills
        if each.request in (None, asked[0].request) and (trade.placed or _is_in_time(inquiry, asked[0], each))
    ]
    left, excess = total(volumes), []
    for fill in fills:
        if fill.volume > left:
            excess.append(fill.part(fill.volume - left))
        left = max(left - fill.volume, Decimal(0))
    if not excess:
        return None
    question.quote_lines(*(each.request for each in asked))
    question.record(asked_lots=total(volumes), excess_lots=total(each.volume for each in excess))
    rule = "undo_market_close" if execution.is_close else "undo_entry" if trade.placed else "undo_market_open"
    return question.breach("more_than_asked", rule, requires=lambda: [undoing(replace(execution, fills=tuple(excess)))])


def _unasked(question: Question, execution: Execution, first: Event) -> Finding | None:
    """A fill with no request of its own, just after one for the same was refused or one for another went unanswered."""
    inquiry, trade = question.inquiry, execution.trade
    step, tolerance_us = (
        inquiry.history.step_of(first),
        inquiry.rulebook.procedure.claimed_time_tolerance_seconds * SECOND_US,
    )
    for attempt in reversed(trade.attempts if execution.is_close else inquiry.history.attempts):
        request, last = attempt.request, attempt.answer or attempt.request
        waited_us = first.earliest_us - last.latest_us
        if inquiry.history.step_of(last) > step or attempt.was_carried_out:
            continue
        if waited_us > max(tolerance_us, inquiry.request_limit_us):
            break
        is_recent = waited_us <= inquiry.request_limit_us
        if execution.is_close:
            fits = attempt.action is Action.CLOSE and attempt.answer is not None and is_recent
        elif not _is_alike(request, trade):
            fits = False
        elif attempt.answer:
            same_size = request.volume == execution.volume
            fits = (request.symbol, request.side) == (trade.symbol, trade.side) and (is_recent or same_size)
        else:
            fits = is_recent and (
                request.symbol == trade.symbol or (request.side, request.volume) == (trade.side, execution.volume)
            )
        if fits and inquiry.record.instructions.covers(last.earliest_us, first.earliest_us):
            question.quote_lines(request, attempt.answer, first)
            question.record(refused_at=last.time if attempt.answer else None, asked_at=request.time)
            rule = "undo_market_close" if execution.is_close else "undo_market_open"
            return question.open_point(
                "filled_unasked", rule, asks=Asked.NOT_ASKED_FOR, requires=lambda: [undoing(execution)]
            )
    return None


def _is_alike(request: Event, trade: Trade) -> bool:
    """Whether it asked for a new order of this one's type."""
    return request.action in _NEW and (request.order_type or OrderType.MARKET) is trade.order_type
