"""The complaints that are lodged about a run."""

from random import Random

from tests.simulation.cases import case_of, complaint
from tests.simulation.market import moment

TRADING_KINDS = ("executed_wrongly", "wrong_price", "not_executed", "instruction", "stop_out", "swap", "charge")


def honest_cases(server):
    """A complaint of some kind about some moment of each ticket, and one about each withdrawal and lone refusal."""
    random = Random(len(server.journal.events))
    events = [event for event in server.journal.events if event.ticket and event.kind != "balance"]
    for ticket in dict.fromkeys(event.ticket for event in events):
        when = random.choice([event.time for event in events if event.ticket == ticket])
        lodged = complaint(server, random.choice(TRADING_KINDS), [ticket], when, by_company=random.random() < 0.2)
        yield case_of(server, lodged)
    for event in server.journal.events:
        if event.kind == "reject" and not event.ticket:
            yield case_of(server, complaint(server, "instruction", [], event.time))
        elif event.comment == "Withdrawal":
            yield case_of(server, complaint(server, "charge", [], event.time))


def faulty_case(server, kind=None):
    """It names every ticket that was struck, and takes its kind and its time from one of the faults."""
    fault = Random(len(server.journal.events)).choice(server.faults)
    tickets = dict.fromkeys(ticket for each in server.faults for ticket in each.tickets)
    when = moment(server.journal.earliest(fault.struck_at))
    return case_of(server, complaint(server, kind or fault.complaint_kind, tickets, when, by_company=server.by_company))
