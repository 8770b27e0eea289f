"""The nightly watch: sweeps yesterday, and every day whose evidence has changed since it was last swept."""

from datetime import date, datetime, timedelta

from brokerage.evidence.quote_catalogue import active_files
from brokerage.market.zones import EPOCH
from brokerage.models import Import
from disputes.models import Sweep
from disputes.oversight import sweeps
from disputes.oversight.periods import Period

# A long history takes several nights, and holds up no payment meanwhile.
MOST_DAYS_A_NIGHT = 35
_MOST_DAYS_A_SWEEP = 7
_RECENT = timedelta(days=14)
_DAY = timedelta(days=1)


def watch(*, now: datetime) -> list[Sweep]:
    runs: list[list[date]] = []
    for day in sorted(days_due(now)[:MOST_DAYS_A_NIGHT]):
        if runs and runs[-1][-1] + _DAY == day and len(runs[-1]) < _MOST_DAYS_A_SWEEP:
            runs[-1].append(day)
        else:
            runs.append([day])
    return [sweeps.start(Period.of_days(run[0], run[-1]), actor=None, now=now, nightly=True) for run in reversed(runs)]


def days_due(now: datetime) -> list[date]:
    """Recent days first, then those swept longest ago. A day without quotes, other than yesterday, waits for them."""
    yesterday = now.date() - _DAY
    quoted = active_files().filter(day__lte=yesterday).values_list("day", flat=True).distinct()
    swept: dict[date, datetime] = {}
    for start, end, at in Sweep.objects.filter(nightly=True).order_by("pk").values_list("start", "end", "started_at"):
        swept |= dict.fromkeys(Period(start, end).days(), at)
    imports = Import.objects.filter(feed="", changed_at__isnull=False, covers_from__isnull=False)
    changes = list(imports.order_by("-changed_at").values_list("changed_at", "covers_from", "covers_until"))

    def is_due(day: date) -> bool:
        if day not in swept:
            return True
        for changed_at, start, end in changes:
            if changed_at is None or changed_at <= swept[day]:
                break
            if start and end and start.date() <= day <= end.date():
                return True
        return False

    newest_first = sorted(filter(is_due, {yesterday, *quoted}), reverse=True)
    return sorted(newest_first, key=lambda day: (day < yesterday - _RECENT, swept.get(day, EPOCH)))
