"""The reasons for which the terms let a server leave an instruction undone."""

from collections.abc import Callable
from decimal import Decimal

from brokerage.market.events import Action, EventKind, Expiry, OrderType, Reason
from brokerage.market.incidents import IncidentKind
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.quotes.flow import Conditions
from disputes.engine.replay.trades import Role
from disputes.engine.rules.margin_checks import exceeds_account_limit, free_margin, held_error_quote
from disputes.engine.rules.orders import Order, live_since_us
from disputes.engine.rules.placing import Setting
from disputes.engine.rules.refusal import Refusal
from disputes.engine.verdict import Finding, Unsettled


def excuse(refusal: Refusal) -> Finding | None:
    """The first reason that holds. One that cannot be tested counts only if no other holds."""
    untested = None
    for test in _ALWAYS + (_WHEN_DECLINED if refusal.answer else ()):
        try:
            if finding := test(refusal):
                return finding
        except Unsettled as unsettled:
            untested = untested or unsettled
    if untested:
        raise untested
    return None


def _nothing_to_act_on(refusal: Refusal) -> Finding | None:
    trade, step = refusal.trade, refusal.attempt.step
    if trade is None or refusal.subject == "open" or refusal.request.action is Action.PLACE:
        return None
    history = refusal.question.inquiry.history
    # It may also have lapsed, or been stopped out, while the request waited for its refusal.
    step = history.step_of(refusal.answer) if refusal.answer else step
    waiting = any(each.role is Role.ENTRY and history.was_live(each, step) for each in trade.levels)
    held = next((volume for event, volume in reversed(trade.volumes) if history.step_of(event) < step), Decimal(0))
    if not (trade.opens or trade.placed):
        raise Unsettled("opening_missing", ticket=trade.ticket)
    possible = {"close": held and held >= (refusal.request.volume or 0), "exit": held}.get(refusal.subject, waiting)
    return None if possible else refusal.question.proper("nothing_to_act_on", f"bar_{refusal.subject}_queued")


def _before_opening(refusal: Refusal) -> Finding | None:
    if refusal.allows("decline_before_opening") and refusal.flow.is_before_opening(refusal.moment[0]):
        return refusal.question.barred(
            "before_opening", "decline_before_opening", f"bar_{refusal.subject}_before_opening"
        )
    return None


def _queued(refusal: Refusal) -> Finding | None:
    question, trade, rule = refusal.question, refusal.trade, f"bar_{refusal.subject}_queued"
    if trade is None or refusal.subject == "open" or refusal.request.action is Action.PLACE:
        return None
    levels = [
        each
        for each in trade.levels
        if each.live_from and question.inquiry.history.was_live(each, refusal.attempt.step)
    ]
    on_book = question.inquiry.rulebook.execution.order_book
    for level in levels:
        order, flow = Order(trade, level), refusal.flow
        if (since := live_since_us(question.inquiry, order)) is None or since[0] > refusal.moment[1]:
            continue
        span = flow.between(since[0], refusal.moment[1])
        if on_book and level.role is Role.ENTRY and (trade.opens or order.name is OrderType.MARKET):
            # What is left of it rests on the book, and may be cancelled.
            continue
        if trigger := order.trigger(flow, span):
            question.show(flow, trigger.index, "trigger")
            question.record(**order.figures(), trigger_at=from_micros(flow.time(trigger.index)))
            return question.barred("already_queued", *order.trigger_rules, rule)
    if levels:
        refusal.flow.in_force(*refusal.moment)
    return None


def _at_error_quote(refusal: Refusal) -> Finding | None:
    if refusal.subject in ("open", "close") and refusal.allows("bar_deal_error_quote"):
        errors = refusal.flow.errors_between(refusal.request.earliest_us, refusal.request.latest_us)
        if len(errors):
            refusal.question.show_error(refusal.flow, int(errors[-1]))
            return refusal.question.barred("asked_at_error_quote", "bar_deal_error_quote")
    return None


def _invalid_stops(refusal: Refusal) -> Finding | None:
    question, request, trade = refusal.question, refusal.request, refusal.trade
    side = request.side or (trade.side if trade else None)
    if not refusal.allows("stop_level") or refusal.subject in ("close", "cancel") or side is None:
        return None
    history, step = question.inquiry.history, refusal.attempt.step
    now = history.levels_set(trade, step) if trade else {}
    entry, pending = now.get(Role.ENTRY), refusal.subject == "entry"
    price, limit_price = (entry.price, entry.limit_price) if entry else (None, None)
    beside = (request.limit_price or limit_price or request.price or price) if pending else None
    order_type = request.order_type or (trade.order_type if trade else OrderType.MARKET)
    wanted = {Role.ENTRY: request.price if pending else None}
    for role, asked in ((Role.STOP_LOSS, request.stop_loss), (Role.TAKE_PROFIT, request.take_profit)):
        # A pending order that moves must keep clear of the levels that it already has.
        kept = now[role].price if pending and role in now and (request.price or request.limit_price) else None
        wanted[role] = kept if asked is None else asked
    flow = refusal.flow
    stop_level = max(each.stop_level for each in flow.instrument.during(*refusal.moment))
    for role, price in wanted.items():
        if price:
            flow.in_force(*refusal.moment)
            setting = Setting.of(role, price, side, order_type, beside)
            distance = setting.distances(flow, flow.between(*refusal.moment))[0]
            if distance < stop_level:
                question.record(level_price=price, distance_points=distance, stop_level_points=stop_level)
                at_spike = len(flow.errors_between(*refusal.moment)) > 0 and refusal.subject != "open"
                rules = ["stop_level_if_done" if setting.beside else "stop_level", "decline_invalid_stops"]
                return question.proper(
                    "levels_too_close", *rules, *([f"bar_{refusal.subject}_asked_at_error_quote"] if at_spike else [])
                )
    if refusal.answer and refusal.answer.reason is Reason.INVALID_STOPS and not any(wanted.values()):
        raise Unsettled("request_incomplete", moment_at=request.time)
    return None


def _no_money(refusal: Refusal) -> Finding | None:
    question = refusal.question
    if refusal.subject != "open":
        return None
    said_so = refusal.answer is not None and refusal.answer.reason is Reason.NO_MONEY
    question.cite(*(["open_margin"] if said_so else []))
    try:
        if free_margin(question, refusal.wish, refusal.attempt.step, refusal.moment) < 0:
            return question.proper("no_free_margin", "open_margin")
    except Unsettled:
        # Margin that cannot be judged excuses nothing by itself, unless it is the reason that the server gave.
        if said_so:
            raise
    if said_so and refusal.allows("bar_open_margin_error_quote") and held_error_quote(question, refusal.moment):
        return question.barred("no_margin_at_error_quote", "bar_open_margin_error_quote")
    return None


def _close_only(refusal: Refusal) -> Finding | None:
    instrument = refusal.flow.instrument
    since = instrument.close_only_from or instrument.expires_at
    opens = refusal.subject == "open" or refusal.request.action is Action.PLACE
    if opens and since and refusal.allows("close_only") and refusal.moment[1] >= to_micros(since):
        return refusal.question.proper("close_only", "close_only")
    return None


def _over_limit(refusal: Refusal) -> Finding | None:
    inquiry, account = refusal.question.inquiry, refusal.question.inquiry.case.account
    opens = refusal.subject == "open" or refusal.request.action is Action.PLACE
    limited = account.max_volume is not None or account.max_orders is not None
    if (
        opens
        and limited
        and refusal.allows("decline_over_limit")
        and exceeds_account_limit(inquiry, refusal.wish, refusal.moment[0])
    ):
        return refusal.question.proper("over_account_limit", "decline_over_limit")
    return None


def _unsupported(refusal: Refusal) -> Finding | None:
    request = refusal.request
    if (
        refusal.subject == "open"
        and (request.stop_loss or request.take_profit)
        and refusal.allows("decline_preset_levels")
    ):
        return refusal.question.proper("unsupported_order", "decline_preset_levels")
    if request.expiry in (Expiry.IOC, Expiry.FOK):
        kind = "if_done" if request.if_done else "oco" if request.oco else request.order_type
        rule = f"decline_immediate_{kind}"
        if refusal.question.inquiry.rulebook.clauses.get(rule):
            return refusal.question.proper("unsupported_order", rule)
    return None


def _outage(refusal: Refusal) -> Finding | None:
    inquiry = refusal.question.inquiry
    if refusal.allows("decline_outage") and inquiry.during(IncidentKind.OUTAGE, *refusal.moment, refusal.symbol):
        refusal.question.claim(*(each for each in inquiry.case.incidents if each.kind is IncidentKind.OUTAGE))
        return refusal.question.proper("declined_in_outage", "decline_outage")
    return None


def _abnormal(refusal: Refusal) -> Finding | None:
    if not refusal.allows("decline_abnormal"):
        return None
    flow, question = refusal.flow, refusal.question
    if not flow.in_incident(*refusal.moment):
        flow.in_force(*refusal.moment)
        unusual = [index for index in flow.between(*refusal.moment) if flow.conditions(index) is not Conditions.NORMAL]
        # Terms with a bar for deals at a spike still want an order deleted or changed during one.
        errors = [] if refusal.allows("bar_deal_error_quote") else flow.errors_between(*refusal.moment).tolist()
        if errors:
            question.show_error(flow, errors[-1])
        elif unusual:
            question.show(flow, unusual[0], "in_force")
        else:
            return None
    return question.proper("declined_in_abnormal_market", "decline_abnormal")


def _requote(refusal: Refusal) -> Finding | None:
    request, answer, trade = refusal.request, refusal.answer, refusal.trade
    rule = "requote_close" if refusal.subject == "close" else "requote_open"
    if answer is None or answer.reason is not Reason.REQUOTE or not refusal.allows(rule):
        return None
    side = trade.side.opposite if refusal.subject == "close" and trade and trade.side else request.side
    flow = refusal.flow
    flow.in_force(*refusal.moment)
    span = flow.between(*refusal.moment)
    seen = {(flow.price(index, side.deals_at) if side else index) for index in span}
    if len(seen) > 1 or (side and request.price and flow.instrument.points(request.price) not in seen):
        refusal.question.show(flow, span.stop - 1, "in_force")
        return refusal.question.proper("requoted", rule)
    refusal.question.cite(rule)
    return None


def _no_next_quote(refusal: Refusal) -> Finding | None:
    answer = refusal.answer
    if (
        refusal.subject != "open"
        or not refusal.allows("decline_no_next_quote")
        or not answer
        or answer.reason is not Reason.OFF_QUOTES
    ):
        return None
    flow, start_us = refusal.flow, refusal.moment[0]
    end_us = start_us + refusal.question.inquiry.request_limit_us
    flow.require(start_us, start_us)
    if flow.index_at(end_us) > flow.index_at(start_us):
        return None
    flow.require(start_us, end_us)
    return refusal.question.proper("no_next_quote", "decline_no_next_quote")


def _too_many_requests(refusal: Refusal) -> Finding | None:
    inquiry, terms = refusal.question.inquiry, refusal.question.inquiry.rulebook.execution
    since_us, step = refusal.moment[0] - terms.recent_requests_seconds * SECOND_US, refusal.attempt.step
    recent = [each for each in inquiry.history.attempts if each.step < step and each.request.earliest_us >= since_us]
    requests = sum(each.action in (Action.OPEN, Action.CLOSE) and each.answer is not None for each in recent)
    deals = sum(
        each.kind in (EventKind.OPEN, EventKind.CLOSE) and each.earliest_us >= since_us
        for each in inquiry.history.events[:step]
    )
    if refusal.allows("decline_many_requests") and requests > terms.requests_per_transaction * max(deals, 1):
        refusal.question.record(requests=requests, transactions=deals)
        return refusal.question.proper("too_many_requests", "decline_many_requests")
    return None


_Test = Callable[[Refusal], Finding | None]
_ALWAYS: tuple[_Test, ...] = (
    _nothing_to_act_on,
    _before_opening,
    _queued,
    _at_error_quote,
    _invalid_stops,
    _no_money,
    _close_only,
)
_WHEN_DECLINED: tuple[_Test, ...] = (
    _over_limit,
    _unsupported,
    _outage,
    _requote,
    _abnormal,
    _no_next_quote,
    _too_many_requests,
)
