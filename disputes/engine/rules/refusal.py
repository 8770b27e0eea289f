"""An instruction that the server left undone."""

from dataclasses import dataclass

from brokerage.market.events import Action, Event, OrderType, Reason
from disputes.engine.inquiry import Question
from disputes.engine.quotes.flow import Flow
from disputes.engine.replay.trades import Attempt, Trade
from disputes.engine.rules.margin_checks import Wish
from disputes.engine.verdict import Unsettled


@dataclass(frozen=True)
class Refusal:
    """An instruction that was declined, or ignored."""

    question: Question
    attempt: Attempt
    trade: Trade | None
    symbol: str

    @property
    def request(self) -> Event:
        return self.attempt.request

    @property
    def answer(self) -> Event | None:
        """A timeout says only that nobody dealt with the request, so it is no answer."""
        answer = self.attempt.answer
        return None if answer is None or answer.reason is Reason.TIMEOUT else answer

    @property
    def moment(self) -> tuple[int, int]:
        return self.request.earliest_us, (self.answer or self.request).latest_us

    @property
    def flow(self) -> Flow:
        return self.question.inquiry.market.flow(self.symbol)

    @property
    def subject(self) -> str:
        """open, close, entry (placing or changing a pending order), cancel, or exit (a stop loss or take profit)."""
        action = self.request.action
        if action is Action.PLACE:
            return "open" if self.request.order_type is OrderType.MARKET else "entry"
        if action is Action.MODIFY:
            return "exit" if self.trade and self.trade.filled_before(self.attempt.step) else "entry"
        return str(action)

    @property
    def wish(self) -> Wish:
        if self.request.side is None or self.request.volume is None:
            raise Unsettled("request_incomplete", moment_at=self.request.time)
        return Wish(self.symbol, self.request.side, self.request.volume)

    def allows(self, rule: str) -> bool:
        return self.question.inquiry.rulebook.has(rule)
