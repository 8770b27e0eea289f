import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from brokerage.models import Client
from disputes.models import Sweep
from ledger.models import Entry
from tests.disputes.scene import STOPPED_BY_SPIKE

SWEEPS, REPORTS = "/admin/disputes/sweep/", "/admin/disputes/report/"


def test_two_officers_take_a_sweep_from_its_form_to_payment(scene, as_officer, as_senior_officer):
    scene.spike(lots=2)
    Client.objects.update(name="<b>Made up</b>")
    url = as_officer.post(f"{SWEEPS}add/", {"start": scene.day, "end": scene.day, "symbols": "eurusd"}).url
    assert "<progress" in as_officer.get(url).text
    scene.work()
    page, act = as_officer.get(url).text, url.replace("change", "act")
    assert all(each in page for each in ("1,240.00 USD", "A quick jump back", "&lt;b&gt;Made up"))
    as_officer.post(act, {"step": "approve"})
    assert "somebody else" in as_officer.post(act, {"step": "second"}, follow=True).text
    as_senior_officer.post(act, {"step": "second"})
    scene.work()
    assert Entry.objects.get().reference in as_officer.get(url).text
    assert "Done" in as_officer.get(SWEEPS).text


def test_an_auditor_only_looks_and_a_client_sees_nothing(scene, sweep_of, as_auditor, as_client):
    scene.spike()
    base = f"{SWEEPS}{sweep_of().pk}/"
    for url in (SWEEPS, f"{base}change/", f"{base}export/?as=xlsx", REPORTS, f"{REPORTS}execution/?as=csv"):
        assert (as_auditor.get(url).status_code, as_client.get(url).status_code) == (200, 302)
    assert 'value="approve"' not in as_auditor.get(f"{base}change/").text
    assert as_auditor.post(f"{base}act/", {"step": "approve"}).status_code == 403
    assert as_auditor.post(f"{SWEEPS}add/", {"start": scene.day, "end": scene.day}).status_code == 403
    assert Sweep.objects.get().state == "ready"


def test_the_sweeps_page_makes_no_more_queries_for_more_accounts(scene, sweep_of, as_officer):
    def queries():
        url = sweep_of().get_absolute_url()
        with CaptureQueriesContext(connection) as captured:
            as_officer.get(url)
        return len(captured)

    scene.spike()
    few = queries()
    for login in "234":
        scene.import_log(STOPPED_BY_SPIKE.format(ticket=login, lots=1), account=scene.add_account(login))
    assert queries() <= few


def test_a_nil_period_is_a_report_too(as_officer):
    assert "Nil return" in as_officer.get(REPORTS).text
    assert "Nil return" in as_officer.get(REPORTS, {"as": "csv"}).text
    assert as_officer.get(REPORTS, {"as": "xlsx"}).content.startswith(b"PK")


def test_the_desk_report_draws_its_charts(settled, as_officer):
    assert as_officer.get(REPORTS).text.count('alt="Chart: ') == 5


@pytest.mark.parametrize("url", [REPORTS, f"{REPORTS}execution/"])
@pytest.mark.parametrize(
    ("start", "cause"), [("never", "never"), ("2099-01-01", "ends before"), ("1970-01-02", "year")]
)
def test_a_bad_period_is_explained(as_officer, url, start, cause):
    form = as_officer.get(url, {"start": start, "end": "2024-01-01"}).context["form"]
    assert cause in form.non_field_errors()[0]
