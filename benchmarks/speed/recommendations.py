"""From a lodged complaint to its stored recommendation and chart, on a large base."""

from dataclasses import dataclass
from functools import cache
from statistics import median

from benchmarks.speed import broker
from benchmarks.speed.bench import Bench, Site
from benchmarks.speed.table import Row, expect, millions, slowest_of_95, timed
from benchmarks.speed.trading import FIRST_LOGIN, Dispute, trading
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint
from disputes.workflow import investigation


@dataclass(frozen=True)
class Investigated:
    dispute: Dispute
    complaint_id: int
    seconds: float


def measure(bench: Bench) -> list[Row]:
    made, (_, cases) = trading(bench), investigated(bench)
    base = f"on {millions(sum(map(len, made.feeds)))} ticks and {millions(made.lines)} events"
    rows = []
    for held_a_month, work in ((False, f"Recommendation, {base}"), (True, "The same for a position held a month")):
        seconds = [each.seconds for each in cases if each.dispute.held_a_month == held_a_month]
        slow = slowest_of_95(seconds)
        measured = f"95% of {len(seconds)} within {slow:.2f} s; median {median(seconds):.2f} s"
        rows.append(Row(work, "95% within 1 s", measured, met=slow <= 1))
    return rows


@cache
def investigated(bench: Bench) -> tuple[Site, list[Investigated]]:
    """The large base, with each of its disputes lodged and investigated once."""
    made, site = trading(bench), bench.on_postgres()
    site.enter()
    broker.open_accounts(range(FIRST_LOGIN, FIRST_LOGIN + made.accounts), balance=100_000, leverage=100)
    for feed in made.feeds:
        broker.import_feed(feed, bench.folder)
    broker.import_log(made.path)
    site.analyse()
    return site, [_investigate(dispute) for dispute in made.disputes]


def _investigate(dispute: Dispute) -> Investigated:
    kind = ComplaintKind.EXECUTED_WRONGLY if dispute.by_error_quote else ComplaintKind.WRONG_PRICE
    lodged = broker.lodge(dispute.login, kind, [dispute.ticket], dispute.occurred_at)
    seconds, _ = timed(investigation.investigate, lodged.pk, now=lodged.lodged_at)
    complaint, name = Complaint.objects.get(pk=lodged.pk), f"ticket {dispute.ticket}"
    right = "upheld" if dispute.by_error_quote else "rejected"
    expect(f"the outcome for {name}", complaint.recommended or complaint.investigation_error, right)
    expect(f"money is owed for {name}", bool(complaint.recommended_amount), dispute.by_error_quote)
    expect(f"{name} has a chart", bool(complaint.recommendation.chart), True)
    return Investigated(dispute, complaint.pk, seconds)
