"""What a sweep has found so far, for its page, its export and the command line."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Count, Q, Sum

from brokerage.market.money import round_money
from disputes.models import SuspectQuote, Sweep, SweepItem
from disputes.oversight import chunks
from disputes.oversight.periods import Period
from disputes.oversight.tables import Cell, Table
from disputes.wording import Wording, money, spikes

_PRICED = (SweepItem.Group.HARMED, SweepItem.Group.GAINED, SweepItem.Group.DISPUTED)


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    accounts_exposed: int
    errors: list[str]


def progress(sweep: Sweep) -> Progress:
    """Of the present stage, in chunks."""
    here = Q(stage=sweep.state)
    counts = sweep.chunks.aggregate(
        finished=Count("pk", filter=here & Q(done=True)),
        total=Count("pk", filter=here),
        exposed=Sum("accounts_exposed"),
    )
    errors = set(chunks.undone(sweep.pk).exclude(error="").values_list("error", flat=True))
    return Progress(counts["finished"], counts["total"], counts["exposed"] or 0, sorted(errors))


def totals(sweep: Sweep) -> Table:
    """A proposed sum is owed only if an officer answers for the client, so it is never added to what is proven."""
    found: dict[tuple[str, str], list[tuple[int, Decimal, Decimal]]] = defaultdict(list)
    for item in sweep.items.values_list("group", "currency", "account", "amount", "already_paid"):
        found[item[:2]].append(item[2:])
    proposed: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    priced = sweep.items.filter(group=SweepItem.Group.REVIEW, verdict__has_key="proposed_amount")
    for group, currency, verdict in priced.values_list("group", "currency", "verdict").iterator(2000):
        proposed[group, currency] += Decimal(verdict["proposed_amount"])
    rows: list[list[Cell]] = []
    for group, currency in sorted(found, key=lambda key: (SweepItem.Group.values.index(key[0]), key[1])):
        accounts, amounts, paid = zip(*found[group, currency], strict=True)
        due = round_money(sum(amounts), currency) if group in _PRICED else None
        offered = round_money(proposed[group, currency], currency) if (group, currency) in proposed else None
        label, paid_in_all = str(SweepItem.Group(group).label), round_money(sum(paid), currency)
        rows.append([label, currency, due, paid_in_all, len(set(accounts)), len(accounts), offered])
    headers = ["Finding", "Currency", "Due to clients", "Already paid", "Accounts", "Positions", "Proposed, not proven"]
    return Table("Totals", headers, rows)


def _proposed(item: SweepItem) -> Decimal | None:
    is_priced = item.group == SweepItem.Group.REVIEW and "proposed_amount" in item.verdict
    return Decimal(item.verdict["proposed_amount"]) if is_priced else None


def results(sweep: Sweep) -> dict[str, int]:
    counts = sweep.items.exclude(result="").order_by("result").values_list("result").annotate(Count("pk"))
    return {str(SweepItem.Result(result).label): count for result, count in counts}


def suspect_quotes(suspects: Iterable[SuspectQuote]) -> Table:
    rows: list[list[Cell]] = []
    for each in suspects:
        conditions = [f"{'Yes' if one.holds else 'No'}. {one.figures}" for one in spikes.conditions(each.test)]
        rows.append([each.symbol, each.test["start"], spikes.conclusion(each.test), *conditions])
    headers = ["Symbol", "At", "Conclusion", "Large move", "Came back", "Calm before", "No news"]
    return Table("Suspect quotes", headers, rows)


def worded(suspect: SuspectQuote) -> tuple[SuspectQuote, str, list[spikes.Condition]]:
    return suspect, spikes.conclusion(suspect.test), spikes.conditions(suspect.test)


def sum_of(item: SweepItem) -> str:
    if item.group == SweepItem.Group.PAID and item.already_paid:
        return f"{money(item.already_paid, item.currency)} paid"
    if proposed := _proposed(item):
        return f"{money(proposed, item.currency)} proposed"
    return money(item.amount, item.currency) if item.group in _PRICED and item.amount else ""


def explanation(item: SweepItem) -> list[str]:
    if not item.verdict:
        return []
    wording = Wording(item.verdict)
    proposed = [f"Proposed: {wording.remedy(each)}" for each in item.verdict.get("proposed", ())]
    remedies = [] if item.group == SweepItem.Group.REVIEW else map(wording.remedy, item.verdict["remedies"])
    return [*map(wording.finding, item.verdict["findings"]), *remedies, *proposed]


def export(sweep: Sweep) -> list[Table]:
    about: list[list[Cell]] = [
        ["Period", str(Period(sweep.start, sweep.end))],
        ["Symbols", ", ".join(sweep.symbols) or "All"],
        ["State", sweep.get_state_display()],
        ["Accounts exposed", progress(sweep).accounts_exposed],
        *(["Not looked at", gap] for gap in sweep.gaps),
    ]
    items: list[list[Cell]] = [
        [
            item.get_group_display(),
            item.account.server.name,
            item.account.login,
            item.account.client.name,
            item.symbol,
            " ".join(item.tickets),
            f"{item.occurred_at:%Y-%m-%d %H:%M:%S}",
            item.currency,
            item.amount if item.group in _PRICED else None,
            item.already_paid,
            item.get_result_display(),
            item.complaint.reference if item.complaint else "",
            " ".join([*explanation(item), item.note]).strip(),
            _proposed(item),
        ]
        for item in sweep.items.select_related("account__server", "account__client", "complaint").iterator(2000)
    ]
    headers = ["Finding", "Server", "Login", "Client", "Symbol", "Ticket", "At (UTC)", "Currency", "Due to the client"]
    headers += ["Already paid", "Result", "Dispute", "Why", "Proposed, not proven"]
    return [
        Table(str(sweep), ["About", ""], about),
        totals(sweep),
        suspect_quotes(sweep.suspects.all()),
        Table("Positions", headers, items),
    ]
