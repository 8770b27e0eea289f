"""Puts a run to the engine under each property. The tests and the benchmark both count what these yield."""

from dataclasses import dataclass
from random import Random

from disputes.engine import adjudicate
from disputes.engine.case import ComplaintKind
from tests.simulation.faults.owed import UPHELD
from tests.simulation.journal import decimal
from tests.simulation.marks import mark_faulty, total
from tests.simulation.restating import RESTATEMENTS
from tests.simulation.tampering import TAMPERINGS, tampered
from tests.simulation.trials import TRADING_KINDS, faulty_case


@dataclass(frozen=True)
class Check:
    name: str
    # Empty if the property held.
    failure: str


def judge(case):
    return adjudicate(case, with_timeline=False)


def tamper_checks(server, names=TAMPERINGS):
    for name in names:
        if (trial := tampered(server, name)) and judge(trial.honest).outcome == "rejected":
            missed = judge(trial.case).outcome == "rejected"
            yield Check(name, f"rejected, on ticket {trial.alteration.ticket}" if missed else "")


def restated(server, case, name):
    return RESTATEMENTS[name](server, case, Random(f"{name} {len(server.journal.events)} {case.complaint.tickets}"))


def restatement_checks(server, case, names=RESTATEMENTS):
    verdict = None
    for name in names:
        if retold := restated(server, case, name):
            verdict = verdict or judge(case)
            first, second = (_gist(each) for each in (verdict, judge(retold)))
            yield Check(name, "" if first == second else f"{first} became {second}")


def _gist(verdict):
    amount = total(verdict)
    return f"{verdict.outcome} for {'no sum' if amount is None else decimal(amount)}"


def kind_checks(server):
    """For a fault that the evidence proves. A kind that needs a ticket is refused without one."""
    if any(owed.outcomes != UPHELD for owed in server.owed()):
        return
    for kind in TRADING_KINDS:
        case = faulty_case(server, kind)
        if case.complaint.tickets or not ComplaintKind(kind).needs_ticket:
            mark = mark_faulty(judge(case), server)
            yield Check(kind, "" if mark.has_right_sum else mark)
