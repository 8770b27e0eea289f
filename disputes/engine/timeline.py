"""The replay as rows: each logged event and each required trigger, with the account beside it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from brokerage.market.events import Event
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Attempt, State, Trade
from disputes.engine.verdict import Finding, TimelineRow, Topic, Unsettled

TERMINAL = "terminal"


def timeline(
    inquiry: Inquiry, trades: Sequence[Trade], attempts: Sequence[Attempt], findings: Sequence[Finding]
) -> tuple[TimelineRow, ...]:
    steps: dict[int, tuple[Event, State]] = {}
    for attempt in attempts:
        for event in filter(None, (attempt.request, attempt.answer)):
            steps[inquiry.history.step_of(event)] = (event, State.REQUESTED)
    steps |= {step: (event, state) for trade in trades for step, event, state in trade.steps}
    for finding in findings:
        for event in finding.lines if finding.topic is Topic.CHARGE and not finding.set_aside else ():
            step = inquiry.history.step_of(event)
            # An entry on the balance leaves the order as it was.
            before = max((each for each in steps if each < step), default=None)
            steps.setdefault(step, (event, State.REQUESTED if before is None else steps[before][1]))

    rows = []
    for place, finding in enumerate(findings):
        for quote in finding.quotes:
            if (
                quote.role == "trigger"
                and finding.topic is not Topic.INSTRUCTION
                and finding.set_aside != "other_ticket"
            ):
                about: tuple[int, ...] = (place,) if finding.topic is Topic.WAITING else ()
                at = min(quote.at, finding.at)
                rows.append(
                    TimelineRow(at=at, ticket=finding.ticket, state=State.TRIGGERED, trigger=quote, findings=about)
                )
    for step, (event, state) in sorted(steps.items()):
        about = tuple(
            place
            for place, finding in enumerate(findings)
            if finding.at == event.time and any(line is event for line in finding.lines)
            if finding.topic is not Topic.WAITING or not finding.figures.get("trigger_at")
        )
        row = TimelineRow(at=event.time, ticket=event.ticket, state=state, logged=event, findings=about)
        rows.append(_with_account(inquiry, row, step, event))
    tickets = {ticket for trade in trades for ticket in trade.tickets} | set(inquiry.complaint.tickets)
    own = (each for each in inquiry.record.terminal if each.ticket in tickets)
    rows += [TimelineRow(at=each.time, ticket=each.ticket, state=TERMINAL, logged=each) for each in own]
    return tuple(sorted(rows, key=lambda each: each.at))


def _with_account(inquiry: Inquiry, row: TimelineRow, step: int, event: Event) -> TimelineRow:
    """Each figure is left out from the first one that the evidence cannot give."""
    with suppress(Unsettled):
        balances = inquiry.books.before(step + 1, event.earliest_us)
        row = replace(row, balance=inquiry.money(balances.balance))
        row = replace(row, margin=inquiry.money(balances.margin()))
        row = replace(row, equity=inquiry.money(balances.equity(event.earliest_us)))
    return row
