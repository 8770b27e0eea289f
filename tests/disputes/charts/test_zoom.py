"""What the chart that zooms is told, on the desk and in the personal area."""

from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from brokerage import models
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.zones import DAY_US, HOUR_US, MINUTE_US, from_micros, to_micros
from disputes import blobs
from disputes.charts.zoom import shelf
from disputes.charts.zoom.outline import outline_of
from disputes.workflow import settlement
from disputes.workflow.choices import Choice
from tests.disputes.scene import STOPPED_BY_SPIKE

EVER = {"symbol": "EURUSD", "from": 0, "until": 2**62}


def on_desk(complaint):
    return f"{complaint.get_admin_url()}quotes.json"


def in_area(complaint):
    return f"{complaint.get_absolute_url()}decisions/1/quotes.json"


def errors(response):
    return [bid for _, bid, _, is_error, _ in response.json()["ticks"] if is_error]


@pytest.fixture
def owner(scene, signed_in):
    return signed_in(scene.user)


def test_the_outline_has_the_level_and_each_fill_at_its_exact_time(scene, spiked, as_officer):
    (panel,) = as_officer.get(on_desk(spiked)).json()["panels"]
    marks = [(each["label"], from_micros(each["at"])) for each in panel["marks"] if each["role"] in ("fill", "error")]
    assert sorted(marks) == [
        ("Error quote 1.09200", scene.at("10:05:12.340")),
        ("Execution 1.09500", scene.at("10:05:12.520")),
        ("Execution 1.10011", scene.at("10:00:30")),
    ]
    assert [each["label"] for each in panel["levels"]] == ["Stop loss 1.09500"]
    assert from_micros(panel["moment"]) == scene.at("10:05:12.340")


def test_a_client_is_shown_only_the_error_quotes_of_the_decision(scene, spiked, officer, as_officer, owner):
    scene.decide(spiked, officer)
    assert errors(as_officer.get(on_desk(spiked), EVER)) == ["1.09200", "1.09190", "1.09300"]
    assert errors(owner.get(in_area(spiked), EVER)) == ["1.09200", "1.09190"]


def test_a_reading_that_the_officer_did_not_follow_is_withheld(scene, complaint, officer, senior_officer, owner):
    scene.decide(complaint, officer, Choice(outcome="rejected", reason="Valid."), second=senior_officer)
    assert {each["role"] for each in owner.get(in_area(complaint)).json()["panels"][0]["marks"]} == {"fill"}
    quotes = owner.get(in_area(complaint), EVER)
    assert (quotes.json()["count"], errors(quotes)) == (10, [])


def test_a_client_gets_no_quotes_until_the_decision_is_settled(scene, complaint, officer, owner, as_client):
    assert owner.get(in_area(complaint), EVER).status_code == 404
    scene.decide(complaint, officer, settle=False)
    assert owner.get(in_area(complaint), EVER).status_code == 404
    settlement.settle(complaint.pk, now=timezone.now())
    assert [each.get(in_area(complaint), EVER).status_code for each in (owner, as_client)] == [200, 404]


def test_an_officer_zooms_out_to_a_month_and_a_client_to_the_days_of_the_case(scene, officer, as_officer, owner):
    for days, bid in ((28, "1.20000"), (56, "1.30000")):
        scene.import_quotes(f"time,bid,ask\n{scene.day - timedelta(days=days)} 10:00:00,{bid},1.40000")
    scene.spike()
    complaint = scene.lodge()
    first, _ = as_officer.get(on_desk(complaint)).json()["panels"][0]["extent"]
    assert from_micros(first).date() == scene.day - timedelta(days=28)
    assert max(row[1] for row in as_officer.get(on_desk(complaint), EVER).json()["ticks"]) == "1.20000"
    scene.decide(complaint, officer)
    assert max(row[1] for row in owner.get(in_area(complaint), EVER).json()["ticks"]) == "1.10120"


def test_an_undecided_chart_follows_todays_mark_ups_rulings_and_withdrawals(scene, spiked, as_officer):
    def quotes():
        return as_officer.get(on_desk(spiked), EVER)

    assert "held today" in as_officer.get(on_desk(spiked)).json()["words"]["source"]
    assert errors(quotes()) == ["1.09200", "1.09190", "1.09300"]
    models.Incident.objects.create(kind="valid_quote", start=scene.at("10:05:12"), end=scene.at("10:05:13"))
    assert errors(quotes()) == ["1.09300"]
    models.Instrument.objects.update(bid_markup=3)
    assert errors(quotes()) == ["1.09297"]
    withdraw(scene.ticks, reason="The wrong file.")
    assert quotes().json()["ticks"] == []


def test_a_decided_chart_keeps_its_mark_ups_rulings_and_quotes(scene, spiked, officer, as_officer):
    models.Instrument.objects.update(bid_markup=3, ask_markup=5)
    models.Incident.objects.create(kind="valid_quote", start=scene.at("10:20:00"), end=scene.at("10:20:00"))
    before = as_officer.get(on_desk(spiked), EVER).json()
    assert [to_micros(scene.at("10:05:12.340")), "1.09197", "1.09215", True, False] in before["ticks"]
    scene.decide(spiked, officer)
    models.Instrument.objects.update(bid_markup=None, ask_markup=None)
    models.Incident.objects.all().delete()
    withdraw(scene.ticks, reason="The wrong file.")
    assert as_officer.get(on_desk(spiked), EVER).json()["ticks"] == before["ticks"]
    assert "decision was made" in as_officer.get(on_desk(spiked)).json()["words"]["source"]


def test_a_decision_on_bars_is_charted_with_them(scene, officer, senior_officer, owner):
    scene.import_quotes("\n".join(["time,open,high,low,close", *(f"10:0{n}:00,1.1,1.2,1.0{n},1.1" for n in range(9))]))
    scene.import_log(STOPPED_BY_SPIKE.format(ticket="101", lots=1))
    complaint = scene.decide(scene.lodge(), officer, Choice(outcome="rejected", reason="Valid."), second=senior_officer)
    minute = to_micros(scene.at("10:05:00"))
    quotes = owner.get(in_area(complaint), EVER | {"from": minute, "until": minute + 1000}).json()
    assert (quotes["ticks"], quotes["bars"]) == ([], [[minute, minute + MINUTE_US, "1.05000", "1.20000"]])


def test_a_damaged_file_is_named_to_an_officer_only(settled, as_officer, owner):
    shelf.clear()
    sha256 = next(each for name, each in settled.decisions.get().files.items() if name.endswith("ticks.parquet"))
    blobs.path_of(sha256).write_bytes(b"")
    assert f"{sha256} was changed" in as_officer.get(on_desk(settled)).json()["error"]
    refused = owner.get(in_area(settled))
    assert (refused.status_code, refused.json()) == (409, {})


def test_a_bad_request_is_told_its_cause(complaint, as_officer):
    for wrong, cause in [
        ({"from": "soon"}, "whole number"),
        ({"until": "9" * 5000}, "whole number"),
        ({"symbol": "GBPUSD"}, "no such symbol"),
        ({"until": 5}, "within the time of this case"),
    ]:
        response = as_officer.get(on_desk(complaint), EVER | wrong)
        assert response.status_code == 400 and cause in response.json()["error"]


def test_the_words_are_in_the_clients_language(settled, owner):
    owner.post("/language/", {"language": "fr"})
    outline = owner.get(in_area(settled)).json()
    assert (outline["words"]["zoomIn"], outline["words"]["decimal"]) == ("Zoom avant", ",")
    assert outline["panels"][0]["levels"][0]["label"].endswith("1,09500")


def test_the_clock_changes_within_a_chart_when_the_platforms_does():
    panel = {"symbol": "X", "digits": 2, "start_at": "2024-03-12T10:00:00Z", "length": 1, "levels": [], "marks": []}
    change = to_micros(datetime(2024, 3, 10, 7, tzinfo=UTC))
    first = change - 9 * DAY_US - 12_345
    outline = outline_of(panel, {"timeline": [], "time_zone": "NY+7"}, (first, change + 9 * DAY_US))
    assert outline["offsets"] == [(first, 2 * HOUR_US, "UTC+2"), (change, 3 * HOUR_US, "UTC+3")]
