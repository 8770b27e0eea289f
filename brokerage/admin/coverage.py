"""The coverage page: one month, a row for each server and symbol."""

from calendar import monthrange
from datetime import timedelta
from typing import Any

from django.utils import timezone

from brokerage.admin.import_forms import CoverageForm


def coverage_context(query: Any) -> dict[str, Any]:
    from brokerage.evidence import coverage
    from brokerage.evidence.quote_base import reference_feeds

    form = CoverageForm(query.copy(), feeds=reference_feeds())
    form.is_valid()
    feed, login, symbol = (form.cleaned_data.get(name, "") for name in ("feed", "login", "symbol"))
    first = (form.cleaned_data.get("month") or coverage.latest_day(feed) or timezone.now().date()).replace(day=1)
    if "month" not in form.errors:
        form.data["month"] = f"{first:%Y-%m}"  # type: ignore[index]
    days = [first + timedelta(days=step) for step in range(monthrange(first.year, first.month)[1])]
    quotes, logs = coverage.quote_coverage(days, feed), coverage.log_coverage(days, login)
    return {
        "form": form,
        "days": days,
        "quotes": quotes.items(),
        "logs": logs.items(),
        "symbol": symbol,
        "symbol_days": quotes.get(symbol),
        "earlier": f"{first - timedelta(days=1):%Y-%m}",
        "later": f"{days[-1] + timedelta(days=1):%Y-%m}",
    }
