"""The log that syncs make: new, changed and vanished rows, failures, and withdrawals."""

import random
from datetime import UTC, datetime, time, timedelta

import pytest
from django.apps import apps
from django.core.management import CommandError
from django.utils import timezone

from brokerage import models
from brokerage.evidence.server_log import imports_used, line_url, logs_for
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.zones import parse_zone
from brokerage.platform_sync import mirror
from brokerage.platform_sync.cells import ServerClock
from brokerage.platform_sync.database import SEPARATOR
from brokerage.platform_sync.journals import Mt5Deals
from brokerage.platform_sync.runs import SyncRun

SPIKE = [("balance", "", "10000.00", ""), ("open", "101", "1", "1.10010"), ("close", "101", "1", "1.09500")]


def counts():
    return {model.__name__: model.objects.count() for model in apps.get_app_config("brokerage").get_models()}


def test_an_empty_site_gets_its_server_accounts_instruments_and_log(bare_mt5):
    bare_mt5.spike()
    report = bare_mt5.sync()
    assert (report["mt5_deals"], report["accounts_made"], report["left_open"]) == ({"new": 4}, ["5001", "5002"], [])
    account = bare_mt5.account()
    assert (account.currency, account.leverage, account.stop_out_level, account.group) == ("USD", 100, 50, "real\\std")
    assert (account.client.email, account.server.platform, account.server.time_zone) == (
        "alex@example.com",
        "mt5",
        "UTC+02:00",
    )
    assert bare_mt5.rows() == SPIKE
    close = bare_mt5.log().events[-1]
    assert (close.time, str(close.amount), close.reason) == (
        datetime.combine(bare_mt5.day, time(10, 5), UTC),
        "-510.00",
        "stop_loss",
    )
    assert not bare_mt5.log().kind.holds_instructions


def test_running_it_again_changes_nothing(mt5):
    mt5.spike()
    mt5.sync()
    before = counts()
    assert mt5.sync()["result"] == mt5.sync("--all")["result"] == "nothing is new"
    mt5.beat()
    mt5.beat(compare_all=True)
    assert counts() == before


def test_many_syncs_are_one_log_that_is_whole_up_to_the_newest_deal(mt5):
    mt5.payment(1, "09:00:00", 10)
    mt5.sync()
    for number in (2, 3):
        mt5.payment(number, "09:30:00", 10)
        mt5.beat()
    (log,) = logs_for(mt5.account())
    assert (len(log.events), log.covers_from.time(), log.covers_until.time()) == (3, time(7), time(7, 30))
    assert imports_used(mt5.account(), [], log.covers_from, log.covers_until) == sorted(
        models.Import.objects.values_list("pk", flat=True)
    )


def test_a_changed_row_is_kept_in_both_versions(mt5, as_officer):
    mt5.spike()
    mt5.sync()
    mt5.run("UPDATE `mt5_deals` SET `Price` = 1.096, `Profit` = -410 WHERE `Deal` = 3")
    assert mt5.sync()["mt5_deals"] == {"rewritten": 1}
    assert mt5.rows()[-1] == ("close", "101", "1", "1.09600")
    (old,) = mt5.log().amendments
    assert (str(old.price), old.row_id) == ("1.09500", "mt5_deals 3")
    page = as_officer.get(line_url(mt5.account(), old.file, old.line)).text
    assert "<td>1.095</td><td>1.096</td>" in page and "Changed after booking" in page


def test_a_row_that_moves_to_another_login_leaves_the_first(mt5):
    mt5.spike()
    mt5.sync()
    mt5.run("UPDATE `mt5_deals` SET `Login` = 5002 WHERE `Deal` = 1")
    mt5.beat()
    assert (mt5.rows(), len(mt5.log().amendments), len(mt5.rows("5002"))) == (SPIKE[1:], 1, 2)


def test_older_rows_are_compared_at_night(mt5, small_pages):
    mt5.spike()
    for number in range(5, 10):
        mt5.payment(number, "13:00:00", 1, Login=5002)
    mt5.sync()
    mt5.beat()
    mt5.run("DELETE FROM `mt5_deals` WHERE `Deal` IN (2, 9)")
    mt5.beat()
    assert (mt5.rows(), len(mt5.rows("5002"))) == (SPIKE, 5)
    mt5.beat(compare_all=True)
    assert (mt5.rows(), [each.line for each in mt5.log().amendments]) == (SPIKE[::2], [2])


def test_a_row_that_is_written_late_or_in_a_lower_range_is_found_within_the_minute(mt5, small_pages):
    for number in (10, 11, 12, 15, 2_000_000_001, 2_000_000_002, 2_000_000_003):
        mt5.payment(number, "09:00:00", 1)
    mt5.sync()
    for number in (13, 16, 2_000_000_004):
        mt5.payment(number, "09:01:00", 1)
        mt5.beat()
    assert len(mt5.rows()) == 10


def test_a_table_of_a_year_adds_its_rows_once_and_a_move_to_it_is_no_loss(mt5, small_pages):
    mt5.spike()
    mt5.sync()
    mt5.database.create("mt5_deals_2019", mt5.tables["mt5_deals"])
    mt5.tables["mt5_deals_2019"] = mt5.tables["mt5_deals"]
    mt5.run("INSERT INTO `mt5_deals_2019` SELECT * FROM `mt5_deals` WHERE `Deal` < 3")
    mt5.run("DELETE FROM `mt5_deals` WHERE `Deal` = 1")
    mt5.payment(0, "2019-05-01 10:00:00", 7, table="mt5_deals_2019")
    assert mt5.sync()["mt5_deals"] == {"new": 1}
    mt5.run("DROP TABLE `mt5_deals_2019`")
    with pytest.raises(CommandError, match="mt5_deals_2019 is gone"):
        mt5.sync()


def test_a_new_column_is_no_change_to_the_rows(bare_mt5):
    bare_mt5.spike()
    bare_mt5.sync()
    bare_mt5.run("ALTER TABLE `mt5_deals` ADD COLUMN `Fee` DOUBLE PRECISION DEFAULT 0")
    assert bare_mt5.sync("--all")["result"] == "nothing is new"


def test_a_mirror_that_is_being_filled_anew_loses_nothing(mt5, small_pages):
    mt5.spike()
    mt5.sync()
    mt5.run("DELETE FROM `mt5_deals` WHERE `Deal` > 1")
    mt5.beat(compare_all=True)
    assert mt5.rows() == SPIKE and "being rebuilt" in models.PlatformLink.objects.get().error
    assert mt5.sync("--all")["mt5_deals"] == {"vanished": 3}


def test_a_reversal_is_read_with_the_deals_of_earlier_syncs(bare_mt5):
    bare_mt5.deal(1, "10:00:00")
    bare_mt5.sync()
    bare_mt5.deal(2, "10:01:00", Order=102, Action=1, Entry=2, Volume=30_000)
    bare_mt5.beat()
    bare_mt5.deal(3, "10:02:00", Order=103, Entry=1, Volume=20_000)
    bare_mt5.beat()
    assert [row[:3] for row in bare_mt5.rows()] == [
        ("open", "101", "1"),
        ("close", "101", "1"),
        ("open", "102", "2"),
        ("close", "102", "2"),
    ]
    assert bare_mt5.account().netting


def test_rows_that_cannot_be_read_are_kept_with_their_cause(mt5):
    mt5.deal(1, "10:00:00", Action=13, Comment="<b>'; --\\ 中文")
    mt5.deal(2, "10:01:00", Price=None, Order=7, PositionID=7)
    assert mt5.sync()["mt5_deals"] == {"new": 2, "unread": 2}
    first, second = mt5.log().unread
    assert (
        "#101" in first.text and "<b>'; --\\ 中文" in first.text and "cancelled" in first.text and "#7" in second.text
    )
    mt5.run("UPDATE `mt5_deals` SET `Price` = 1.1 WHERE `Deal` = 2")
    mt5.beat()
    assert (len(mt5.log().unread), len(mt5.rows())) == (1, 1)


def test_a_pending_order_is_followed_into_the_history(mt5, small_pages):
    order = {"Login": 5001, "Symbol": "EURUSD", "Type": 2, "State": 1, "PriceOrder": 1.09, "VolumeInitial": 10_000}
    order |= {"TimeSetupMsc": mt5.at("09:00:00.500"), "TimeDoneMsc": "1970-01-01 00:00:00"}
    mt5.add("mt5_orders", Order=7, **order)
    for number in range(8, 14):
        mt5.add("mt5_orders_history", Order=number, **order | {"Type": 0, "State": 4})
    assert mt5.sync()["mt5_orders"] == {"new": 1}
    mt5.run("DELETE FROM `mt5_orders`")
    mt5.add(
        "mt5_orders_history", Order=7, **order | {"State": 2, "PriceOrder": 1.08, "TimeDoneMsc": mt5.at("11:00:00")}
    )
    mt5.beat()
    assert [(row[0], row[3]) for row in mt5.rows()] == [("place", "1.08000"), ("cancel", "")]
    assert not mt5.log().amendments


def test_an_mt4_trade_lives_closes_in_part_and_is_no_rewrite(mt4, small_pages):
    mt4.trade(101, "10:00:00")
    for ticket in range(102, 106):
        mt4.trade(ticket, "10:10:00", "10:10:00", CMD=6, PROFIT=1, SYMBOL="", VOLUME=0, LOGIN=9)
    mt4.sync()
    mt4.trade(101, "10:00:00", PROFIT=12.5, CLOSE_PRICE=1.1002, SWAPS=-1)
    assert mt4.sync()["result"] == "nothing is new"
    mt4.trade(101, "10:00:00", "11:00:00", VOLUME=40, CLOSE_PRICE=1.101, PROFIT=36, COMMENT="to #110")
    mt4.beat()
    mt4.trade(110, "10:00:00", VOLUME=60, COMMENT="from #101")
    mt4.beat()
    assert [row[:3] for row in mt4.rows()] == [
        ("open", "101", "1.00"),
        ("close", "101", "0.40"),
        ("open", "110", "0.60"),
    ]
    assert (mt4.log().events[1].reason, mt4.log().amendments) == ("client", ())
    mt4.trade(110, "10:00:00", VOLUME=60, COMMENT="from #101", OPEN_PRICE=1.2)
    mt4.beat()
    assert [str(each.price) for each in mt4.log().amendments] == ["1.10010"]


@pytest.mark.parametrize("seed", range(3))
def test_syncing_step_by_step_gives_the_log_of_one_reading(mt4, small_pages, seed):
    chance, held, ticket = random.Random(seed), {}, 100
    mt4.sync()
    for minute in range(10, 34):
        clock, ticket = f"10:{minute}:00", ticket + 1
        if len(held) < 2 or chance.random() < 0.3:
            held[ticket] = {"opened": clock, "VOLUME": 100, "CMD": chance.randrange(2)}
            mt4.trade(ticket, **held[ticket])
        else:
            cells, part = held.pop(closed := chance.choice(sorted(held))), chance.choice((10, 100))
            rest = cells["VOLUME"] - part
            ended = {"VOLUME": part, "COMMENT": f"to #{ticket}"} if rest > 0 else {}
            mt4.trade(closed, closed=clock, CLOSE_PRICE=1.1011, PROFIT=part, **cells | ended)
            if rest > 0:
                held[ticket] = cells | {"VOLUME": rest, "COMMENT": f"from #{closed}"}
                mt4.trade(ticket, **held[ticket])
        if chance.random() < 0.5:
            mt4.beat()
    mt4.beat()
    stepwise = mt4.log()
    mt4.sync("--start-again")
    assert len(stepwise.events) >= 24 and (stepwise.events, stepwise.amendments) == (mt4.log().events, ())


def test_a_database_that_is_lost_in_mid_read_loses_nothing(mt5, small_pages, monkeypatch, as_officer):
    mt5.payment(0, "08:00:00", 1, Login=5002)
    mt5.sync()
    mt5.spike()
    before, write = counts(), mirror.Mirror._write
    with monkeypatch.context() as patch:
        patch.setattr(mirror.Mirror, "_write", lambda *args: (write(*args), mt5.database.cut_off_reader()))
        mt5.beat()
    assert counts() == before
    assert "failed while it was being read" in as_officer.get("/admin/").text
    mt5.beat()
    page = as_officer.get("/admin/").text
    assert mt5.rows() == SPIKE and "was last read just now" in page and "failed" not in page


def test_a_sync_that_was_killed_is_cleared_away_by_the_next(mt5):
    mt5.sync()
    link = models.PlatformLink.objects.get()
    killed = SyncRun.claim(link.pk, timezone.now(), by_hand=False).source
    mt5.spike()
    mt5.beat()
    assert mt5.rows() == []
    models.PlatformLink.objects.update(claimed_at=timezone.now() - timedelta(minutes=6))
    mt5.beat()
    assert mt5.rows() == SPIKE and not models.Import.objects.filter(name=killed.name, status="importing").exists()


def test_a_withdrawn_sync_leaves_a_gap_until_it_is_read_again_by_hand(mt5):
    for number, clock in enumerate(("09:00:00", "10:00:00", "11:00:00"), 1):
        mt5.payment(number, clock, number)
        mt5.sync()
    withdraw(models.Import.objects.order_by("pk")[1], reason="A test.")
    mt5.beat(compare_all=True)
    spans = [(f"{log.covers_from:%X}", f"{log.covers_until:%X}") for log in logs_for(mt5.account())]
    assert spans == [("07:00:00", "07:59:59"), ("08:00:01", "09:00:00")] and len(mt5.rows()) == 2
    mt5.sync()
    assert (len(logs_for(mt5.account())), len(mt5.rows())) == (1, 3)


def test_withdrawing_the_sync_that_saw_a_change_brings_the_earlier_version_back(mt5):
    mt5.spike()
    mt5.sync()
    mt5.run("UPDATE `mt5_deals` SET `Price` = 1.096 WHERE `Deal` = 3")
    withdraw(models.Import.objects.get(pk=mt5.sync()["import"]), reason="A test.")
    assert (mt5.rows(), mt5.log().amendments) == (SPIKE, ())


def test_syncs_stay_off_the_list_of_imports_and_lead_to_their_rows(mt5, as_auditor):
    mt5.spike()
    source = models.Import.objects.get(pk=mt5.sync()["import"])
    assert source.name not in as_auditor.get("/admin/brokerage/import/").text
    assert source.name in as_auditor.get("/admin/brokerage/import/?origin=syncs").text
    assert source.name not in as_auditor.get("/admin/brokerage/import/?origin=changes").text
    assert f"platformrow/?import={source.pk}" in as_auditor.get(source.get_absolute_url()).text
    assert as_auditor.get(f"/admin/brokerage/platformrow/?import={source.pk}&q=%233").text.count("mt5_deals 3") == 1


def test_the_short_way_reads_a_deal_as_the_long_way_does(monkeypatch):
    chance, clock = random.Random(3), ServerClock(parse_zone("Europe/Athens"))
    choices = {
        "login": ["5001"],
        "position_id": ["7"] * 5 + ["0"],
        "order": ["7"] * 5 + ["8"],
        "symbol": ["eurusd ", "X"],
        "entry": "000011123",
        "action": "0001112",
        "reason": "0013456",
        "digits": ["", "0", "3", "5"],
        "time": ["2024-03-05 10:00:00"] * 8 + ["2024-10-27 03:30:00", "2024-03-31 03:30:00"],
        "time_msc": ["", "1970-01-01 00:00:00", "2024-03-05 10:00:00.250000"],
        "volume": ["10000", "150"] * 5 + ["0"],
        "volume_ext": ["", "0", "1500000"],
        "comment": ["", " [sl 1.1] "],
        **dict.fromkeys(("fee", "price_sl", "price_tp"), ["", "0", "1.25"] * 5 + ["NULL"]),
        **dict.fromkeys(("price", "profit", "storage", "commission"), ["1.1000999999999999", "2", "1e-05"] * 5 + ["0"]),
    }
    rows = {
        key: SEPARATOR.join(chance.choice(choices.get(name, [str(key)])) for name in Mt5Deals.columns)
        for key in range(600)
    }

    def read():
        journal = Mt5Deals(clock, {"eurusd": "5"})
        return [repr(journal.read({key: text})) for key, text in rows.items()], journal.netting

    quickly = read()
    monkeypatch.setattr(Mt5Deals, "_quickly", lambda *args: None)
    assert read() == quickly and sum("Event(" in each for each in quickly[0]) > 300
