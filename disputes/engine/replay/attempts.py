"""Pairs each instruction with the server's answer."""

from brokerage.market.events import Action, Event, EventKind, OrderType, Reason
from disputes.engine.replay.trades import Attempt, Trade

_ANSWERS = {
    EventKind.OPEN: (Action.OPEN,),
    EventKind.CLOSE: (Action.CLOSE,),
    EventKind.PLACE: (Action.PLACE,),
    EventKind.MODIFY: (Action.MODIFY,),
    EventKind.CANCEL: (Action.CANCEL,),
}


class Queue:
    """The server's queue of requests, from which one drops after the request limit."""

    def __init__(self, request_limit_us: int) -> None:
        self.request_limit_us = request_limit_us
        self.attempts: list[Attempt] = []
        self._waiting: list[Attempt] = []

    def hear(self, event: Event, step: int, trade: Trade | None) -> Event | None:
        """Takes the log's next event, and gives the request that it answers, if any."""
        oldest_us = event.earliest_us - self.request_limit_us if self._waiting else 0
        self._waiting = [each for each in self._waiting if each.request.latest_us >= oldest_us]
        if event.kind is EventKind.REQUEST:
            self.attempts.append(Attempt(request=event, step=step))
            self._waiting.append(self.attempts[-1])
            return None
        if event.kind is EventKind.REJECT:
            self._decline(event, step)
            return None
        answered = [each for each in self._waiting if _answers(event, each.request, trade)]
        # One close settles every waiting wish to close; two wishes to open are two deals.
        if event.kind in (EventKind.OPEN, EventKind.PLACE):
            answered = sorted(answered, key=lambda each: each.request.volume != event.volume)[:1]
        elif event.kind is EventKind.MODIFY:
            # A change of one level is no answer to a request for another.
            answered = [each for each in answered if _shares_a_level(event, each.request)] or answered[-1:]
        for attempt in answered:
            attempt.answer = event
            self._waiting.remove(attempt)
        return answered[0].request if answered else None

    def _decline(self, event: Event, step: int) -> None:
        def fits(request: Event) -> bool:
            same_ticket = not event.ticket or request.ticket in ("", event.ticket)
            return (
                same_ticket
                and event.action in (None, request.action)
                and event.symbol in ("", request.symbol or event.symbol)
            )

        if attempt := next((each for each in reversed(self._waiting) if fits(each.request)), None):
            attempt.answer = event
            self._waiting.remove(attempt)
        elif self.attempts and self.attempts[-1].answer is None and fits(self.attempts[-1].request):
            self.attempts[-1].late_answer = event
        else:
            # Not the late answer to an ignored request, so the refusal is itself the record of an attempt.
            self.attempts.append(Attempt(request=event, step=step, answer=event))


def _shares_a_level(change: Event, request: Event) -> bool:
    names = ("price", "limit_price", "stop_loss", "take_profit")
    asked = [name for name in names if getattr(request, name) is not None]
    return not asked or any(getattr(change, name) is not None for name in asked)


def _answers(event: Event, request: Event, trade: Trade | None) -> bool:
    if trade is None:
        return False
    is_market = OrderType.MARKET in (event.order_type, request.order_type) or request.action is Action.OPEN
    if event.kind is EventKind.OPEN and (event.continues or trade.order_type is not OrderType.MARKET):
        return False
    if event.kind in (EventKind.OPEN, EventKind.PLACE):
        if event.kind is EventKind.OPEN and (trade.placed or trade.opens):
            return request.action is Action.OPEN and request.ticket == event.ticket
        if event.kind is EventKind.PLACE and event.order_type not in (None, OrderType.MARKET):
            is_market = False
        wanted = (Action.OPEN, Action.PLACE) if is_market else _ANSWERS[event.kind]
        same_deal = request.symbol in ("", trade.symbol) and request.side in (None, trade.side)
        return request.action in wanted and request.ticket in ("", event.ticket) and same_deal
    if event.kind in (EventKind.CLOSE, EventKind.CANCEL) and event.reason not in (None, Reason.CLIENT, Reason.CLOSE_BY):
        return False
    return request.action in _ANSWERS.get(event.kind, ()) and request.ticket in ("", *trade.tickets)
