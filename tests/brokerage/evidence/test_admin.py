from datetime import UTC, date, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from brokerage import models
from brokerage.evidence.coverage import log_coverage, quote_coverage

LOG = "time,login,event,amount,comment\n2024-03-05 10:00:00,5001,balance,5,<script>x</script>\n"
LISTS = ["server", "client", "account", "snapshot", "instrument", "incident", "holiday", "import", "logevent"]


def url(name, *args):
    return reverse(f"admin:brokerage_{name}", args=args)


def test_an_officer_uploads_corrects_confirms_downloads_and_withdraws(as_officer, committing):
    def post(address, **data):
        with committing():
            location = as_officer.post(address, data)["Location"]
        return as_officer.get(location).text

    assert "--time-zone" in post(url("import_add"), file=SimpleUploadedFile("a.csv", LOG.encode()))
    pk = models.Import.objects.get(status="refused").pk
    preview = post(url("import_revise", pk), time_zone="UTC+2")
    assert "2024-03-05T08:00:00.000Z" in preview
    assert "&lt;script&gt;x" in preview
    assert not models.LogEvent.objects.exists()
    assert "It counts as evidence" in post(url("import_confirm", pk))
    assert "5001" in as_officer.get(url("logevent_changelist"), {"q": "5001"}).context["cl"].result_list[0].login
    assert as_officer.get(url("import_original", pk)).getvalue() == LOG.encode()
    assert "This field is required" in as_officer.post(url("import_withdraw", pk)).text
    assert "Wrong zone" in post(url("import_withdraw", pk), reason="Wrong zone")
    assert not as_officer.get(url("logevent_changelist")).context["cl"].result_list
    assert as_officer.get(url("logevent_changelist"), {"import": pk}).context["cl"].result_list


def test_an_import_says_why_its_balance_counts_for_no_account(bring, open_account, as_officer):
    source = bring("a.csv", LOG)
    source.snapshots.create(login="5001", currency="EUR", balance=1)

    def page():
        return as_officer.get(url("import_change", source.pk)).text

    assert "has no account 5001" in page()
    open_account("5001")
    assert "account 5001 is in USD but the file is in EUR" in page()
    source.snapshots.update(currency="USD")
    assert "Balance not used" not in page() and "through the API or on the command line" in page()


def test_an_auditor_looks_but_changes_nothing(bring, as_auditor):
    pk = bring("a.csv", LOG).pk
    for address in (url("import_change", pk), url("import_coverage"), url("import_original", pk)):
        assert as_auditor.get(address).status_code == 200
    for address in (
        url("import_add"),
        *(url(f"import_{act}", pk) for act in ("confirm", "revise", "withdraw", "delete")),
    ):
        assert as_auditor.post(address, {"reason": "Because"}).status_code == 403


def test_staff_with_no_role_see_no_evidence(bring, auditor, signed_in):
    pk = bring("a.csv", LOG).pk
    auditor.groups.clear()
    http, event = signed_in(auditor), models.LogEvent.objects.get().pk
    pages = [
        url("import_change", pk),
        url("import_coverage"),
        url("import_original", pk),
        url("logevent_change", event),
    ]
    assert {http.get(page).status_code for page in [*pages, url("logevent_line")]} == {403}


def test_lists_make_no_more_queries_for_more_rows_and_every_row_opens(bring, open_account, senior_officer, signed_in):
    http, counts = signed_in(senior_officer), []
    for number in range(1, 4):
        account, moment = open_account(str(number)), datetime(2024, 3, number, tzinfo=UTC)
        account.snapshots.create(balance=1)
        models.Incident.objects.create(kind="news", start=moment, end=moment, entered_by=senior_officer)
        models.Instrument.objects.create(symbol=f"S{number}", base="S", quote="USD", digits=1, contract_size=1)
        models.Holiday.objects.create(date=moment.date())
        bring(f"{number}.csv", LOG.replace("5001", account.login)).snapshots.create(login=account.login, balance=1)
        with CaptureQueriesContext(connection) as queries:
            lists = [http.get(url(f"{name}_changelist")) for name in LISTS]
        counts.append(len(queries))
    assert counts[1] == counts[2]
    for name, listed in zip(LISTS, lists, strict=True):
        assert http.get(url(f"{name}_change", listed.context["cl"].result_list[0].pk)).status_code == 200


def test_a_time_is_utc_unless_it_names_its_zone_and_keeps_its_fraction(as_officer, officer):
    times = {"start": "2024-03-05 10:00:00.000001", "end": "2024-03-05 12:00:00.25 Europe/Athens"}
    as_officer.post(url("incident_add"), {"kind": "news", **times})
    incident = models.Incident.objects.get(entered_by=officer)
    page = as_officer.get(url("incident_change", incident.pk)).text
    assert 'value="2024-03-05 10:00:00.000001 UTC"' in page
    assert 'value="2024-03-05 10:00:00.250 UTC"' in page


@pytest.mark.parametrize(
    ("end", "cause"),
    [
        ("2024-03-04 10:00", "before the start"),
        ("2024-03-06", "time of day"),
        ("2024-10-27 03:30 Europe/Athens", "clocks"),
    ],
)
def test_a_doubtful_time_is_refused(as_officer, end, cause):
    assert cause in as_officer.post(url("incident_add"), {"kind": "news", "start": "2024-03-05 10:00", "end": end}).text


def test_an_entered_snapshot_can_be_removed_and_an_imported_one_cannot_be_touched(bring, open_account, as_officer):
    entered = open_account("5001").snapshots.create(balance=1)
    entered.holdings.create(ticket="7", symbol="X", side="buy", volume=1, price=1, opened_at=datetime.now(UTC))
    imported = bring("a.csv", LOG).snapshots.create(login="5001", balance=1)
    assert as_officer.post(url("snapshot_change", imported.pk), {"balance": 2}).status_code == 403
    for snapshot in (entered, imported):
        as_officer.post(url("snapshot_delete", snapshot.pk), {"post": "yes"})
    assert list(models.Snapshot.objects.all()) == [imported]


def test_an_officer_invites_a_client(as_officer, mailoutbox):
    client = models.Client.objects.create(name="Ada Example", email="ada@example.com")
    as_officer.post(url("client_changelist"), {"action": "invite_to_personal_area", "_selected_action": client.pk})
    assert [mail.to for mail in mailoutbox] == [["ada@example.com"]]


def test_coverage_shows_breaks_only_in_trading_hours(bring_ticks, bring, as_auditor):
    friday = [f"2024-03-08 {minute // 60:02}:{minute % 60:02}:00" for minute in range(0, 22 * 60, 5)]
    bring_ticks("a.csv", [(moment, 1) for moment in friday if not "10:00" < moment[11:16] < "10:30"])
    thursday, held, saturday = quote_coverage([date(2024, 3, day) for day in (7, 8, 9)])["EURUSD"]
    assert (thursday.state, held.state, saturday.state) == ("missing", "broken", "closed")
    assert [(f"{start:%H:%M}", f"{end:%H:%M}") for start, end in held.breaks] == [("10:00", "10:30")]
    assert "10:00:00 to 10:30:00" in as_auditor.get(url("import_coverage"), {"symbol": "EURUSD"}).text
    bring("log.csv", LOG, covers_from="2024-03-05", covers_until="2024-03-05")
    assert [log_coverage([date(2024, 3, 5)], login)["Main"][0].state for login in ("5001", "9")] == ["whole", "missing"]
