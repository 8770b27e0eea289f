"""Tells the desk of each spike and each loss that the nightly watch finds, once."""

from collections import Counter
from datetime import datetime

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from brokerage.access.roles import can_decide
from disputes.models import Desk, RaisedFinding, Sweep, SweepItem
from disputes.oversight.overlaps import OPENED
from disputes.oversight.periods import Period
from disputes.workflow import correspondence
from ledger.hashing import digest

_MOST_SPIKES_LISTED = 20


def waiting() -> QuerySet[Sweep]:
    """Sweeps that an officer has yet to act on."""
    return Sweep.objects.filter(Q(state=Sweep.State.PROPOSED) | Q(state=Sweep.State.READY, newly_raised__gt=0))


def raise_new(sweep: Sweep, *, now: datetime) -> None:
    """The caller holds the sweep's lock, and saves it."""
    spikes = {digest([each.symbol, each.test["start"]]): str(each) for each in sweep.suspects.filter(is_error=True)}
    rows = sweep.items.filter(group__in=OPENED).values_list("account", "loss", "group")
    losses = {digest([account_id, loss]): group for account_id, loss, group in rows}
    RaisedFinding.objects.bulk_create(
        (RaisedFinding(key=key, sweep=sweep) for key in sorted([*spikes, *losses])), ignore_conflicts=True
    )
    new = set(RaisedFinding.objects.filter(sweep=sweep).values_list("key", flat=True))
    sweep.newly_raised = len(new)
    if not new:
        sweep.state = sweep.state if spikes or losses or sweep.gaps or sweep.items.exists() else Sweep.State.SETTLED
        return
    new_spikes = [text for key, text in spikes.items() if key in new]
    groups = Counter(group for key, group in losses.items() if key in new)
    period = Period(sweep.start, sweep.end)
    lines = [
        f"The nightly watch has found something new in {period}.\n",
        f"Error quotes: {len(new_spikes):,}",
        *(f"  {text}" for text in new_spikes[:_MOST_SPIKES_LISTED]),
        *(f"{SweepItem.Group(group).label}: {groups[group]:,}" for group in OPENED),
        f"\nNothing is opened or paid until an officer approves it:\n{settings.SITE_URL}{sweep.get_absolute_url()}\n",
    ]
    for place, address in enumerate(_addresses()):
        subject = f"New spikes or breaches in {period}"
        correspondence.owe(f"sweep-{sweep.pk}-{place}", now=now, to=address, subject=subject, body="\n".join(lines))


def _addresses() -> list[str]:
    """The desk's, or else every officer's."""
    if address := Desk.current().email:
        return [address]
    return [user.email for user in User.objects.filter(is_staff=True).order_by("pk") if user.email and can_decide(user)]
