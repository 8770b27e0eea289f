from datetime import timedelta
from decimal import Decimal
from io import StringIO

import pytest
from django.core import mail
from django.core.management import CommandError, call_command
from django.db import connection
from django.utils import timezone

from benchmarks import sweep_data
from brokerage import models
from disputes import tasks
from disputes.models import Sweep
from disputes.oversight import chunks, nightly, summary, sweeps
from disputes.workflow.choices import Choice
from tests.disputes.scene import STOPPED_BY_SPIKE

BOUGHT_AT_SPIKE = "10:05:00,open,201,EURUSD,buy,1,1.09210\n"


def found(sweep):
    return sorted((each.account.login, *each.tickets, each.group, each.amount) for each in sweep.items.all())


def test_a_sweep_lists_the_spike_and_who_was_harmed_and_who_gained(scene, sweep_of):
    scene.spike()
    scene.import_log(f"{BOUGHT_AT_SPIKE}10:10:00,close,201,,,,1.10060,,client", account=scene.add_account("5002"))
    scene.import_log("10:00:30,open,301,EURUSD,buy,1,1.10010,1.08000", account=scene.add_account("5003"))
    scene.import_log("10:18:00,open,401,EURUSD,buy,1,1.10130", account=scene.add_account("5004"))
    sweep = sweep_of()
    assert found(sweep) == [("5001", "101", "harmed", 620), ("5002", "201", "gained", -850)]
    assert summary.progress(sweep).accounts_exposed == 3
    ((suspect, _, conditions),) = map(summary.worded, sweep.suspects.all())
    assert (suspect.start, suspect.is_error) == (scene.at("10:05"), True)
    assert [each.holds for each in conditions] == [True] * 4
    assert summary.totals(sweep).rows == [["Harmed", "USD", 620, 0, 1, 1], ["Gained", "USD", -850, 0, 1, 1]]


def test_an_open_position_bought_at_the_spike_is_a_gain_although_its_void_moves_no_money(scene, sweep_of):
    scene.import_quotes()
    scene.import_log(BOUGHT_AT_SPIKE)
    assert found(sweep_of()) == [("5001", "201", "gained", 0)]


def test_a_position_in_another_symbol_that_the_spike_stopped_out_is_found(scene, sweep_of):
    models.Instrument.objects.create(symbol="GBPUSD", base="GBP", quote="USD", digits=5, contract_size=100_000)
    scene.import_quotes()
    scene.import_quotes(
        "time,bid,ask\n10:00:00,1.3,1.3001\n10:04:00,1.3,1.3001\n10:09:00,1.3005,1.3006", symbol="GBPUSD"
    )
    log = """10:00:30,open,1,EURUSD,buy,1,1.10010
        10:00:31,open,2,GBPUSD,buy,0.1,1.30010
        10:05:00,close,1,,,,1.09200,,stop_out
        10:05:00,close,2,,,,1.30000,,stop_out"""
    scene.import_log(log, account=scene.add_account("5002", balance="800", leverage=500))
    assert found(sweep_of("10:04", "10:06", "EURUSD")) == [("5002", "1", "harmed", 920), ("5002", "2", "harmed", 5)]


def test_only_breaches_within_the_period_count(scene, sweep_of):
    scene.spike()
    assert found(sweep_of("10:00", "10:04:30")) == found(sweep_of("10:06", "11:00")) == []


def test_an_execution_just_after_the_period_counts_if_the_spike_lay_within_it(scene, sweep_of):
    scene.import_quotes()
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=1, lots=1).replace("10:05:00", "10:05:01"))
    assert found(sweep_of("10:04", "10:05")) == [("5001", "1", "harmed", 620)]


def test_each_account_is_judged_by_its_terms_at_the_event(scene, sweep_of):
    scene.spike()
    scene.account.terms.create(rulebook="grand-capital-2010", in_force_from=scene.at("10:04:30"))
    scene.account.terms.create(rulebook="alpari-uk-2009", in_force_from=scene.at("10:05:30"))
    (item,) = sweep_of().items.all()
    assert (item.amount, item.verdict["remedies"][0]["kind"]) == (510, "reopen")


def test_what_was_paid_or_is_under_a_complaint_is_set_apart(scene, complaint, officer, sweep_of):
    assert [(each.group, each.complaint) for each in sweep_of().items.all()] == [("disputed", complaint)]
    scene.decide(complaint, officer)
    assert [(each.group, each.amount, each.already_paid) for each in sweep_of().items.all()] == [("paid", 0, 620)]


def test_an_officers_own_ruling_is_not_overridden(scene, complaint, officer, senior_officer, sweep_of):
    scene.decide(complaint, officer, Choice(outcome="rejected", reason="A true quote."), second=senior_officer)
    assert [each.group for each in sweep_of().items.all()] == ["disputed"]


def test_a_part_paid_by_the_platform_is_deducted(scene, sweep_of):
    scene.import_quotes()
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=1, lots=1) + "10:30:00,correction,1,,,,,,,200.00")
    assert [(each.amount, each.already_paid) for each in sweep_of().items.all()] == [(420, 200)]


def test_what_cannot_be_checked_is_never_passed_in_silence(scene, sweep_of):
    scene.spike()
    scene.import_log("10:04:30,open,7,XAUUSD,buy,1,2000.00", account=scene.add_account("5002"))
    scene.import_log("10:04:30,open,8,EURUSD,buy,1,1.10015", login="9999")
    broken = scene.add_account("5003")
    broken.terms.create(rulebook="lost-terms", in_force_from=scene.at("00:00"))
    scene.import_log("10:04:30,open,9,EURUSD,buy,1,1.10015", account=broken)
    sweep = sweep_of()
    assert found(sweep) == [("5001", "101", "harmed", 620), ("5002", "7", "unchecked", 0), ("5003", "unchecked", 0)]
    assert sweep.gaps == ["Logins on Test with no account were not replayed (1): 9999"]


def test_the_generated_broker_comes_out_as_generated_over_several_chunks(db, tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "ACCOUNTS_PER_CHUNK", 7)
    generated = sweep_data.generate(tmp_path, accounts=20)
    sweep = sweeps.start(generated.period, actor=None, now=timezone.now(), queue=False)
    sweeps.work_through(sweep.pk)
    assert {row[0].lower(): row[-1] for row in summary.totals(sweep).rows} == generated.expected
    assert summary.progress(sweep).accounts_exposed == 20


def test_a_sweep_survives_a_lost_message_and_a_killed_worker(scene, sweep_of):
    scene.spike()
    sweep, now = sweep_of(queue=False), timezone.now()
    assert sweeps.work_once(sweep.pk)
    abandoned = chunks.claim(sweep.pk, now=timezone.now())
    tasks.run_due_work()
    scene.work()
    assert found(sweep) == []

    sweep.chunks.update(free_at=now)
    Sweep.objects.update(heartbeat_at=now - timedelta(minutes=6))
    tasks.run_due_work()
    scene.work()
    sweeps.work_on(abandoned)
    assert found(sweep) == [("5001", "101", "harmed", 620)]
    assert Sweep.objects.get().state == "ready"


def test_the_command_prints_the_conditions_and_totals(scene, tmp_path):
    scene.spike()
    printed, day = StringIO(), str(scene.day)
    call_command(
        "sweep", "--from", day, "--until", day, "--symbol", "eur/usd", output=tmp_path / "s.csv", stdout=printed
    )
    assert "All four conditions hold" in printed.getvalue()
    assert ["Harmed", "USD", "620.00", "0.00", "1", "1"] in [line.split() for line in printed.getvalue().splitlines()]
    assert ",101," in (tmp_path / "s.csv").read_text()


def test_the_command_names_a_damaged_quote_file_and_resumes_once_it_is_mended(scene, data_dir):
    scene.spike()
    (path,) = data_dir.rglob("*.parquet")
    whole = path.read_bytes()
    path.write_bytes(b"damaged")
    with pytest.raises(CommandError, match="--resume"):
        call_command("sweep", "--from", str(scene.day), "--until", str(scene.day), stdout=StringIO())
    path.write_bytes(whole)
    call_command("sweep", resume=Sweep.objects.get().pk, stdout=StringIO())
    assert Sweep.objects.get().items.get().amount == Decimal(620)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--from 2024-03-05", "give --from and --until"),
        ("--from 2024-03-06 --until 2024-03-05", "ends before it starts"),
        ("--from soon --until 2024-03-05", "soon"),
        ("--from 2124-03-05 --until 2124-03-05", "has not begun"),
        ("--from 2024-03-05 --until 2024-03-05 --symbol NOPE", "no instrument 'NOPE'"),
        ("--resume 7", "no sweep 7"),
    ],
)
def test_the_command_refuses_bad_input_and_stores_nothing(db, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("sweep", *arguments.split())
    assert not Sweep.objects.exists()


def test_the_nightly_watch_raises_each_spike_and_loss_once(scene, officer, as_officer):
    def watch():
        tasks.nightly_watch()
        scene.work()
        return [each.body for each in mail.outbox if each.to == [officer.email]]

    scene.spike()
    (first,) = watch()
    assert "Error quotes: 1\n" in first
    assert "Harmed: 1\n" in first
    assert nightly.days_due(timezone.now()) == []
    assert watch() == [first]

    scene.import_log(STOPPED_BY_SPIKE.format(ticket=2, lots=1), account=scene.add_account("5002"))
    _, second = watch()
    assert "Error quotes: 0\nHarmed: 1\n" in second
    links = [link for group in as_officer.get("/admin/").context["sidebar_navigation"] for link in group["items"]]
    assert [link["badge"] for link in links if link["title"] == "Sweeps"] == [2]


def test_the_nightly_watch_makes_up_for_missed_days(scene):
    scene.spike()
    later = timezone.now() + timedelta(days=9)
    swept = [sweep.start.date() for sweep in nightly.watch(now=later)]
    connection.run_on_commit.clear()
    assert swept == [later.date() - timedelta(days=1), scene.day]


def test_a_proposed_sum_is_shown_apart_from_what_is_proven(scene, sweep_of):
    scene.spike()
    fee = "10:00:30,open,301,EURUSD,buy,1,1.10010\n10:05:30,balance,900,,,,,,,-35.00,Admin fee #301"
    scene.import_log(fee, account=scene.add_account("5002"))
    sweep = sweep_of()
    totals = summary.totals(sweep)
    assert totals.rows == [["Harmed", "USD", 620, 0, 1, 1, None], ["Needs review", "USD", None, 0, 1, 1, 35]]
    assert sorted(map(summary.sum_of, sweep.items.all())) == ["35.00 USD proposed", "620.00 USD"]
