"""Honest cases with one row changed, added or dropped, so that the client is worse off and the evidence shows it."""

from dataclasses import dataclass
from datetime import timedelta
from random import Random

from disputes.engine.case import Case
from tests.simulation.cases import case_of, complaint
from tests.simulation.market import moment
from tests.simulation.tampering.additions import ADDITIONS
from tests.simulation.tampering.changes import CHANGES
from tests.simulation.tampering.omissions import OMISSIONS
from tests.simulation.tampering.record import Alteration, Record
from tests.simulation.terms import SECOND
from tests.simulation.trials import TRADING_KINDS

TAMPERINGS = {
    f"{verb}: {each.__name__.replace('_', ' ')}": each
    for verb, group in (("changed", CHANGES), ("added", ADDITIONS), ("dropped", OMISSIONS))
    for each in group
}


@dataclass(frozen=True)
class Tampered:
    honest: Case
    alteration: Alteration

    @property
    def case(self):
        return self.alteration.applied_to(self.honest)


def tampered(server, name):
    """With a complaint of any kind and time. None if the run has no row to suit.

    Every run is complained of within the limit, and no clause bars any of these claims.
    """
    # Bars, or a break in the quotes, may hide what was done.
    if server.settings.bars_only or server.market.scene == "break":
        return None
    random = Random(f"{name} {len(server.journal.events)}")
    record = Record(server, random)
    if not (alterations := list(TAMPERINGS[name](record))):
        return None
    alteration = random.choice(alterations)
    lodged = complaint(server, random.choice(TRADING_KINDS), [alteration.ticket], _time(record, alteration))
    return Tampered(case_of(server, lodged), alteration)


def _time(record, alteration):
    random, server = record.random, record.server
    if alteration.bears_by_time:
        before = random.randrange(0, server.terms.request_limit, SECOND)
        return alteration.time - timedelta(microseconds=before)
    own = [row.time for row in record.rows if row.ticket == alteration.ticket]
    any_time = moment(random.randrange(*random.choice(server.market.stretches), SECOND))
    return random.choice((alteration.time, random.choice(own), any_time))
