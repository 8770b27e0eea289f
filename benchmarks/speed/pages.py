"""The officers' queue and case page among many complaints, and the letter of a decision."""

import io
from functools import cache
from statistics import median

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client, override_settings
from django.urls import reverse
from django.utils import timezone
from pypdf import PdfReader

from benchmarks.speed.bench import Bench
from benchmarks.speed.recommendations import investigated
from benchmarks.speed.table import Row, expect, slowest_of_95, timed
from brokerage.access.roles import Role, appoint
from brokerage.access.users import create_user
from disputes.admin.queue import PER_PAGE, views
from disputes.letters import rendering
from disputes.models import Complaint, Decision, Letter
from disputes.search import index
from disputes.workflow import review
from disputes.workflow.choices import Choice, work_out

_OPEN_EVERY = 5
_DECIDED = 20


def measure(bench: Bench) -> list[Row]:
    site, cases = investigated(bench)
    site.enter()
    _decisions(bench)
    complaints, count = (
        list(Complaint.objects.filter(pk__in=[each.complaint_id for each in cases])),
        bench.scaled(100_000),
    )
    _add_copies(Complaint.objects.filter(state=Complaint.State.IN_REVIEW).earliest("pk"), count - len(complaints))
    index.add_missing()
    site.analyse()
    expect("complaints", Complaint.objects.count(), count)

    one = complaints[-1]
    queries: list[tuple[dict[str, object], str]] = [({"show": name}, "") for name in views(timezone.now())]
    queries += [({"page": count // _OPEN_EVERY // PER_PAGE // 2}, "TC-COPY"), ({"officer": "nobody"}, "TC-")]
    queries += [({"show": "all", "page": count // PER_PAGE}, complaints[-1].reference)]
    searches = (one.reference, one.account.login, one.name)
    queries += [({"show": "all", "q": text}, one.reference) for text in searches]
    queue = [(reverse("admin:disputes_complaint_changelist", query=query), shown) for query, shown in queries]
    officer = Client(SERVER_NAME="localhost")
    officer.force_login(_officer(bench))
    rows = []
    for name, visits in (("Queue", queue * 4), ("Case page", [(c.get_admin_url(), c.reference) for c in complaints])):
        seconds = [visit(officer, url, shown)[0] for url, shown in visits]
        slow = slowest_of_95(seconds)
        measured = f"95% of {len(seconds)} within {slow * 1000:.0f} ms; median {median(seconds) * 1000:.0f} ms"
        work = f"{name} with {count:,} complaints, on PostgreSQL"
        rows.append(Row(work, "95% within 300 ms", measured, met=slow <= 0.3))
    return rows


def letter(bench: Bench) -> list[Row]:
    investigated(bench)[0].enter()
    first, *seconds = map(_print, _decisions(bench))
    measured = f"slowest of {len(seconds)} {max(seconds):.2f} s; median {median(seconds):.2f} s; cold {first:.1f} s"
    return [Row("Letter with its chart", "under 1 s warm", measured, met=max(seconds) < 1)]


@cache
def _officer(bench: Bench) -> User:
    user = create_user("officer@example.com", name="Made-up officer")
    appoint(user, Role("senior officer"))
    return user


@cache
def _decisions(bench: Bench) -> list[Decision]:
    ids = [each.complaint_id for each in investigated(bench)[1][:_DECIDED]]
    for complaint in Complaint.objects.filter(pk__in=ids):
        now = complaint.lodged_at
        fingerprint = work_out(complaint, Choice(), now=now).fingerprint
        review.decide(complaint.pk, Choice(), fingerprint=fingerprint, actor=_officer(bench), now=now)
    decisions = list(Decision.objects.order_by("pk"))
    expect("decisions", len(decisions), _DECIDED)
    return decisions


def _add_copies(model: Complaint, count: int) -> None:
    """Bare rows, spread over the accounts and the last two years. A fifth are open, and half of those overdue."""
    is_open = f"n %% {_OPEN_EVERY} = 0"
    varied = {
        "reference": "'TC-COPY' || n",
        "submission_key": "'copy-' || n",
        "account_id": "(SELECT min(id) FROM brokerage_account) + n %% (SELECT count(*) FROM brokerage_account)",
        "name": "'Made-up complainant ' || n",
        "tickets": "jsonb_build_array((20000000 + n)::text)",
        "lodged_at": "now() - n * interval '10 minutes'",
        "state": f"CASE WHEN {is_open} THEN 'in_review' ELSE 'closed' END",
        "due_at": f"CASE WHEN {is_open} THEN now() + (n %% 199 - 99) * interval '1 hour' END",
    }
    columns = [field.column for field in Complaint._meta.concrete_fields if not field.primary_key]
    table = Complaint._meta.db_table
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table} ({', '.join(columns)}) SELECT {', '.join(varied.get(c, c) for c in columns)} "
            f"FROM {table}, generate_series(1, %s) AS n WHERE id = %s",
            [count, model.pk],
        )


@override_settings(REQUIRE_STAFF_MFA=False)
def visit(officer: Client, url: str, shown: str) -> tuple[float, str]:
    # A served request opens its own connection, which the test client would spare it.
    connection.close()
    seconds, response = timed(officer.get, url)
    expect(f"the status of {url}", response.status_code, 200)
    expect(f"{url} shows {shown}", shown in response.text, True)
    return seconds, response.text


def _print(decision: Decision) -> float:
    complaint, options = decision.complaint, {"decision": decision, "issued_at": decision.decided_at}
    seconds, pdf = timed(rendering.render_pdf, Letter.Kind.DECISION, complaint, **options)
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    expect(f"the letter names {complaint.reference}", complaint.reference in text, True)
    html = rendering.render_html(Letter.Kind.DECISION, complaint, **options)
    expect(f"the letter of {complaint.reference} has a chart", "data:image/svg+xml" in html, True)
    return seconds
