"""Was a position closed once the equity fell under its share of the margin due?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np

from brokerage.market.events import EventKind, QuoteSide
from brokerage.market.quotes import Integers
from brokerage.market.zones import from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.protections.asking import ask
from disputes.engine.protections.regimes import Regime, margin_due, regime_of
from disputes.engine.reckoning.requirements import Closed
from disputes.engine.replay.account import Tally
from disputes.engine.replay.balances import Balances, Guess, Position
from disputes.engine.replay.trades import Trade
from disputes.engine.rules.margin_checks import is_guessable, on_every_guess, quote_times, setting_changes
from disputes.engine.rules.remedies import Due, closing_side
from disputes.engine.verdict import Asked, Finding, Standing, Topic, Unsettled


@dataclass(frozen=True, kw_only=True)
class _Lapse:
    """One position that should have been closed, and was not."""

    since_us: int
    # When it was due at the latest, and the log's last row before that.
    until_us: int
    after_step: int
    # The worst valid quote in between.
    index: int
    equity: Fraction
    due: Fraction


@dataclass
class _Watch:
    lapses: dict[Trade, _Lapse] = field(default_factory=dict)
    # Each stretch of time that could not be tested, and why.
    gaps: list[tuple[int, int, Unsettled]] = field(default_factory=list)


def judge_close_outs(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    account = inquiry.case.account
    lives = {each: _life(inquiry, each) for each in trades if each.opens and regime_of(account, each.opened_us)}
    lives = {trade: life for trade, life in lives.items() if life[1] - life[0] > inquiry.request_limit_us}
    watches: dict[tuple[str, Guess], _Watch | Unsettled] = {}

    def watch(regime: Regime, guess: Guess) -> _Watch:
        if (regime.name, guess) not in watches:
            start_us, end_us = min(life[0] for life in lives.values()), max(life[1] for life in lives.values())
            try:
                watches[regime.name, guess] = _Watcher(inquiry, regime, guess).watch(start_us, end_us)
            except Unsettled as unsettled:
                watches[regime.name, guess] = unsettled
        if isinstance(found := watches[regime.name, guess], Unsettled):
            raise found
        return found

    def judge(question: Question, trade: Trade, regime: Regime, life: tuple[int, int]) -> Finding:
        def test(asking: Question, guess: Guess) -> Finding:
            return _judge(asking, trade, regime, life, watch(regime, guess))

        return on_every_guess(question, test, gist=lambda each: (each.code, each.figures.get("due_price")))

    def findings_of(trade: Trade) -> list[Finding]:
        life = lives.get(trade) or _life(inquiry, trade)
        since, until = map(from_micros, life)
        question, regime = inquiry.question(Topic.STOP_OUT, since, trade), regime_of(account, trade.opened_us)
        question.since, question.until = since, until
        return (
            ask(question, regime, "close_out", partial(judge, trade=trade, regime=regime, life=life)) if regime else []
        )

    yield from (finding for trade in lives for finding in findings_of(trade))
    # The breach is the account's, so one that falls on another ticket may be what the client means.
    found = [each for each in watches.values() if isinstance(each, _Watch)]
    for trade, lapse in found[0].lapses.items() if found else ():
        if trade not in trades and any(start_us <= lapse.until_us <= end_us for start_us, end_us in lives.values()):
            yield from (_as_beside(inquiry, each) for each in findings_of(trade) if each.standing is Standing.BREACH)


def _as_beside(inquiry: Inquiry, finding: Finding) -> Finding:
    slack = timedelta(microseconds=inquiry.request_limit_us)
    is_then = finding.at - slack <= inquiry.complaint.occurred_at <= (finding.until or finding.at) + slack
    if is_then and not inquiry.by_company:
        return replace(finding, question=Asked.PART_OF_COMPLAINT)
    return replace(finding, set_aside="other_ticket")


def _life(inquiry: Inquiry, trade: Trade) -> tuple[int, int]:
    """For a position that is still open, as far as both the log and its own quotes go."""
    if not trade.volume:
        return trade.opened_us, trade.volumes[-1][0].earliest_us
    last_us = trade.volumes[-1][0].earliest_us
    end_us = min(
        inquiry.decided_us, inquiry.record.bookings.whole_until(max(last_us, inquiry.books.start_us)) or last_us
    )
    if trade.symbol in inquiry.market.instruments:
        flow = inquiry.market.flow(trade.symbol)
        quoted = [int(each.times[-1]) for each in (flow.valid, flow.held.bars) if each]
        end_us = min(end_us, max([*quoted, inquiry.claimed_us]))
    return trade.opened_us, end_us


def _judge(question: Question, trade: Trade, regime: Regime, life: tuple[int, int], watch: _Watch) -> Finding:
    inquiry = question.inquiry
    question.record(close_out_percent=regime.close_out_percent)
    if (lapse := watch.lapses.get(trade)) is None:
        if gaps := [each for each in watch.gaps if each[0] < life[1] and each[1] > life[0]]:
            start_us, end_us, why = min(
                gaps, key=lambda each: max(each[0] - inquiry.claimed_us, inquiry.claimed_us - each[1])
            )
            question.at = question.since = from_micros(max(start_us, life[0]))
            question.until = from_micros(min(end_us, life[1]))
            raise Unsettled(why.obstacle.code, **why.obstacle.figures)
        return question.proper("no_close_out_due")
    flow, side = inquiry.market.flow(trade.symbol), closing_side(trade).deals_at
    price = Fraction(flow.price(lapse.index, side))
    question.at = question.since = from_micros(lapse.since_us)
    question.until = max((each.event.time for each in trade.closes), default=from_micros(lapse.until_us))
    question.quotes.append(flow.quote(lapse.index, "lowest"))
    question.record(
        due_by_at=from_micros(lapse.until_us),
        due_price=flow.instrument.price(price),
        equity_amount=inquiry.money(lapse.equity),
        margin_due_amount=inquiry.money(lapse.due),
    )
    closed = Closed(trade=trade, due=Due(price), since_us=lapse.until_us, after_step=lapse.after_step)
    # A client who is better off for the delay keeps the position.
    if trade.volume and trade.side:
        last = flow.price(flow.index_at(inquiry.decided_us), side)
        if (last - price) * trade.side.sign >= 0:
            closed_since = sum(each.volume for each in trade.standing_closes if each.step > lapse.after_step)
            question.record(has_gained=not closed_since or None)
            return question.breach(
                "close_out_late", requires=lambda: [replace(closed, lots=closed_since)] if closed_since else []
            )
    return question.breach("close_out_late", requires=lambda: [closed])


class _Watcher:
    """Walks the account from move to move. After a lapse it goes on as if what was due had been closed."""

    def __init__(self, inquiry: Inquiry, regime: Regime, guess: Guess) -> None:
        self.inquiry, self.regime, self.guess, self.limit_us = inquiry, regime, guess, inquiry.request_limit_us
        self.tally, self.found = Tally(inquiry.books), _Watch()
        # For each position taken as closed: its result then, and what had been booked for it by then.
        self._closed: dict[Trade, Fraction] = {}
        # Since when the equity has been too low, with the equity and the margin due then.
        self._under: tuple[int, Fraction, Fraction] | None = None

    def watch(self, start_us: int, end_us: int) -> _Watch:
        inquiry, moves = self.inquiry, self.inquiry.history.moves
        # Earlier trouble would still bear on the positions of this time, so it starts when the oldest was opened.
        held = (each.opened_us for each in inquiry.history.all_trades if each.volume_at(start_us))
        start_us = min(start_us, max(min(held, default=start_us), inquiry.books.start_us))
        times = {start_us, end_us, *setting_changes(inquiry, start_us, end_us), inquiry.books.start_us}
        times |= {each.event.earliest_us for each in moves}
        place = 0
        for since_us, until_us in pairwise(sorted(each for each in times if start_us <= each <= end_us)):
            while place < len(moves) and moves[place].event.earliest_us <= since_us:
                move, place = moves[place], place + 1
                is_close = move.fill is not None and move.fill.open_price is not None
                if (is_close or move.event.kind is EventKind.VOID) and move.position not in self._closed:
                    self._under = None
            step = moves[place - 1].step + 1 if place else 0
            try:
                self._watch_stretch(step, since_us, until_us)
            except Unsettled as unsettled:
                if is_guessable(unsettled) and self._can_guess(step, since_us):
                    raise
                self._under = None
                self.found.gaps.append((since_us, until_us, unsettled))
        return self.found

    def _can_guess(self, step: int, moment_us: int) -> bool:
        """Whether it is the margin due that lacks a fact, and one that has not been guessed yet."""
        try:
            margin_due(self._account(step, moment_us), self.regime)
        except Unsettled as unsettled:
            return unsettled.obstacle.code != "rate_missing" or self.guess.highest_rate is None
        return False

    def _account(self, step: int, moment_us: int) -> Balances:
        booked = self.tally.before(step, moment_us)
        instead = sum(result - self.tally.cash[trade] for trade, result in self._closed.items())
        positions = tuple(each for each in booked.positions if each.trade not in self._closed)
        return replace(booked, balance=booked.balance + instead, positions=positions, guess=self.guess)

    def _watch_stretch(self, step: int, start_us: int, end_us: int) -> None:
        """Nothing is booked within it."""
        while start_us < end_us:
            account = self._account(step, start_us)
            due = margin_due(account, self.regime)
            least = due * self.regime.close_out_share
            known_us, gap = self._known_until(account, start_us, end_us, least) if due else (start_us, None)
            if not due or (known_us is None):
                self._under = None
                return
            if known_us > start_us and (lapse_us := self._first_lapse(account, due, start_us, known_us)) is not None:
                self._close(account, step, lapse_us)
                start_us = max(lapse_us, start_us + 1)
                continue
            if gap is None:
                return
            self._under = None
            self.found.gaps.append(gap)
            start_us = gap[1]

    def _known_until(
        self, account: Balances, start_us: int, end_us: int, least: Fraction
    ) -> tuple[int | None, tuple[int, int, Unsettled] | None]:
        """How far the ticks go, with the gap that ends them. None if the equity is surely high enough throughout."""
        try:
            if account.equity_range(start_us, end_us)[0] >= least:
                return None, None
        except Unsettled:
            pass
        flows = {self.inquiry.market.flow(each.symbol) for each in account.positions}
        holes = [(hole, flow.instrument.symbol) for flow in flows if (hole := flow.hole(start_us, end_us))]
        if not holes:
            return end_us, None
        (since_us, until_us), symbol = min(holes)
        since_us, until_us = max(since_us, start_us), min(max(until_us, start_us + 1), end_us)
        why = Unsettled("quotes_missing", symbol=symbol, from_at=from_micros(since_us), until_at=from_micros(until_us))
        return since_us, (since_us, until_us, why)

    def _first_lapse(self, account: Balances, due: Fraction, start_us: int, end_us: int) -> int | None:
        """Any spell longer than the limit holds one of a grid of moments, so the ticks are read only around those."""
        least = due * self.regime.close_out_share
        grid = np.union1d(np.arange(start_us, end_us, self.limit_us or 1_000_000), [end_us - 1]).astype(np.int64)
        low = np.flatnonzero(_is_under(account, grid, least))
        if not len(low) or low[0]:
            self._under = None
        for at in np.union1d(low[low > 0] - 1, low).tolist():
            first_us = int(grid[at])
            last_us = int(grid[at + 1]) if at + 1 < len(grid) else first_us
            moments = np.union1d(quote_times(account, first_us, last_us), [first_us, last_us]).astype(np.int64)
            for moment_us, is_under in zip(moments.tolist(), _is_under(account, moments, least).tolist(), strict=True):
                if self._under and moment_us > self._under[0] + self.limit_us:
                    if self._closable(account, self._under[0]):
                        return self._under[0] + self.limit_us
                    self._under = None
                if not is_under:
                    self._under = None
                elif self._under is None and self._closable(account, moment_us, now=True):
                    self._under = (moment_us, account.equity(moment_us), due)
        return None

    def _closable(self, account: Balances, since_us: int, *, now: bool = False) -> list[Position]:
        """Those whose market is open then and, unless only `now` is asked about, at the end of the limit."""
        moments = (since_us,) if now else (since_us, since_us + self.limit_us)
        flows = {each.symbol: self.inquiry.market.flow(each.symbol) for each in account.positions}
        shut = {symbol for symbol, flow in flows.items() if any(map(flow.is_before_opening, moments))}
        return [each for each in account.positions if each.symbol not in shut and each.trade]

    def _close(self, account: Balances, step: int, until_us: int) -> None:
        """The largest loss goes first, and others follow until what is left has enough."""
        assert self._under is not None
        (since_us, equity, due), self._under = self._under, None
        left = account
        for position in sorted(self._closable(account, since_us), key=lambda each: account.floating(each, until_us)):
            assert position.trade is not None
            flow, side = self.inquiry.market.flow(position.symbol), position.side.opposite.deals_at
            span = flow.between(max(since_us, min(position.opened[0], until_us)), until_us)
            index = flow.extreme(side, span, highest=side is QuoteSide.ASK)
            result = account.floating(position, max(flow.time(index), since_us))
            self._closed[position.trade] = result + self.tally.cash[position.trade]
            self.found.lapses[position.trade] = _Lapse(
                since_us=since_us, until_us=until_us, after_step=step - 1, index=index, equity=equity, due=due
            )
            others = tuple(each for each in left.positions if each is not position)
            left = replace(left, balance=left.balance + result, positions=others)
            if left.equity(until_us) >= margin_due(left, self.regime) * self.regime.close_out_share:
                return


def _is_under(account: Balances, moments: Integers, least: Fraction) -> np.ndarray:
    tops, bottoms = account.equities(moments)
    return (tops * least.denominator < bottoms * least.numerator).astype(bool)
