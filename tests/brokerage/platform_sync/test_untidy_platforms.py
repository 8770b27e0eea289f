"""Where two things meet: two servers, more digits, a reversal, a fill over its order, a withdrawn sync."""

from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from brokerage import models
from brokerage.evidence.importing import import_path
from brokerage.evidence.settings import Listings, scope_of
from brokerage.market.instruments import MARKUPS
from brokerage.market.zones import to_micros
from disputes.engine.case import ComplaintKind
from disputes.workflow import intake, investigation
from tests.brokerage.platform_sync.platforms import MT5
from tests.disputes.scene import SPIKE

STOPPED = {"Action": 1, "Entry": 1, "Reason": 3, "Comment": "[sl 1.09500]", "Price": 1.095, "Profit": -510}


@pytest.fixture
def judge(tmp_path, officer):
    def judge_one(broker, ticket="101", at=time(10, 5), kind=ComplaintKind.EXECUTED_WRONGLY):
        header, *rows = SPIKE.splitlines()
        (path := tmp_path / "ticks.csv").write_text("\n".join([header, *(f"{broker.day} {row}" for row in rows)]))
        import_path(path, {"symbol": "EURUSD", "time_zone": "UTC"})
        about = {"name": "Alex Example", "description": "Made up.", "tickets": [ticket], "kind": kind}
        submission = intake.Submission(
            account=broker.account(), key=ticket, occurred_at=datetime.combine(broker.day, at, UTC), **about
        )
        complaint = intake.lodge(submission, actor=officer, now=timezone.now(), accept_incomplete=True)
        verdict = investigation.judge(complaint, now=timezone.now()).verdict
        obstacles = {each.obstacle.code for each in verdict.findings if each.obstacle}
        return verdict.outcome, [each.amount for each in verdict.remedies], obstacles

    return judge_one


def eurusd(server, login="5001"):
    account = models.Account.objects.get(server__name=server, login=login)
    return Listings().instruments(scope_of(account))["EURUSD"]


def today(instrument):
    return instrument.at(to_micros(timezone.now()))


@pytest.mark.parametrize("is_another_server", [False, True])
def test_more_digits_leave_every_distance_as_it_was(mt5, make_broker, is_another_server):
    mt5.run("UPDATE `mt5_symbols` SET `Digits` = 4, `SwapLong` = -4, `StopsLevel` = 3")
    mt5.add("mt5_groups_symbols", Symbol_ID=1, Group_ID=1, Path="*", SpreadDiff=6)
    mt5.sync()
    before = to_micros(timezone.now())
    mt5.run("UPDATE `mt5_symbols` SET `SwapLong` = -5")
    mt5.sync()
    if is_another_server:
        make_broker(MT5).sync("--server=Second")
    else:
        mt5.run("UPDATE `mt5_symbols` SET `Digits` = 5, `SwapLong` = -50, `StopsLevel` = 30")
        mt5.run("UPDATE `mt5_groups_symbols` SET `SpreadDiff` = 60")
    mt5.sync()
    instrument = eurusd("Live")
    held = [(each.swap_long, each.stop_level, each.bid_markup) for each in (instrument.at(before), today(instrument))]
    assert (instrument.digits, held) == (5, [(-40, 30, 30), (-50, 30, 30)])


def test_a_second_server_inherits_nothing_of_the_first(mt5, make_broker):
    mt5.run("UPDATE `mt5_symbols` SET `MarginInitial` = 2000")
    mt5.sync()
    make_broker(MT5).sync("--server=Second")
    assert [today(eurusd(each)).margin_per_lot for each in ("Live", "Second")] == [2000, None]
    mt5.run("UPDATE `mt5_symbols` SET `MarginInitial` = 3000, `MarginInitialBuy` = 2")
    mt5.sync()
    held = [(each.margin_per_lot, each.margin_rate) for each in map(today, map(eurusd, ("Live", "Second")))]
    assert held == [(3000, 2), (None, None)]


@pytest.mark.parametrize("widening", [0, 6])
def test_a_mark_up_in_any_group_leaves_the_time_before_the_first_sync_open(mt5, widening):
    mt5.add("mt5_groups", Group="real\\wide", Currency="USD", MarginStopOut=50, Group_ID=2, MarginMode=2)
    mt5.add("mt5_groups_symbols", Symbol_ID=1, Group_ID=2, Path="*", SpreadDiff=widening)
    mt5.user(5003, Group="real\\wide")
    mt5.sync()
    for login in ("5001", "5003"):
        instrument, now = eurusd("Live", login), timezone.now()
        assert bool(instrument.unknown_at(to_micros(now - timedelta(days=1)), MARKUPS)) == bool(widening)
        assert instrument.unknown_at(to_micros(now), MARKUPS) is None


def test_a_login_with_another_name_and_address_does_not_take_over_its_client(mt5):
    mt5.sync()
    mt5.run("UPDATE `mt5_users` SET `Name` = 'Pat Other', `Email` = 'pat@example.com' WHERE `Login` = 5001")
    assert any("may have a new holder" in each for each in mt5.sync()["left_open"])
    assert (mt5.account().client.name, mt5.account().client.email) == ("Alex Example", "alex@example.com")


@pytest.mark.parametrize("more", [(), ("--start-again",)])
@pytest.mark.parametrize("change", ["`Comment` = '[sl 1.09000]'", "`Price` = 1.099, `Profit` = -110", "`Fee` = -5"])
def test_a_rewritten_close_goes_to_review_even_if_all_is_read_anew(mt5, judge, change, more):
    mt5.spike()
    mt5.sync()
    mt5.run(f"UPDATE `mt5_deals` SET {change} WHERE `Deal` = 3")
    mt5.sync(*more)
    mt5.sync(*more)
    assert judge(mt5) == ("needs_review", [], {"row_rewritten"})


def test_reading_anew_by_itself_raises_no_doubt(mt5, judge):
    mt5.spike()
    mt5.sync()
    mt5.sync("--start-again")
    assert judge(mt5) == ("upheld", [620], set())


def test_a_correction_on_the_position_is_not_paid_again(mt5, judge):
    mt5.spike()
    mt5.payment(5, "13:00:00", 600, "", Action=5, PositionID=101)
    mt5.sync()
    assert judge(mt5)[:2] == ("upheld", [20])


def test_a_payment_in_a_withdrawn_sync_is_not_paid_again(mt5, judge):
    mt5.spike()
    mt5.sync()
    mt5.payment(5, "13:00:00", 620, "compensation #101")
    mt5.sync()
    call_command("withdraw_import", str(models.Import.objects.latest("pk").pk), "--reason=Made up.")
    assert judge(mt5) == ("needs_review", [], {"line_unread"})


def test_a_position_keeps_its_number_through_a_reversal(mt5, judge):
    mt5.run("UPDATE `mt5_groups` SET `MarginMode` = 0")
    mt5.payment(1, "09:00:00", 10_000)
    mt5.deal(2, "12:00:10", Action=1, Price=1.1)
    mt5.deal(3, "12:00:30", Order=102, Entry=2, Volume=20_000, Profit=-10)
    mt5.deal(4, "12:05:00.100", Order=103, **STOPPED)
    mt5.payment(5, "12:40:00", 5, Login=5002)
    mt5.sync()
    assert judge(mt5)[:2] == ("upheld", [620])


def test_a_close_by_at_each_others_opening_prices_has_one_price(mt5):
    mt5.payment(1, "09:00:00", 10_000)
    mt5.deal(2, "12:00:30")
    mt5.deal(3, "12:02:00", Order=102, PositionID=102, Action=1, Price=1.1004)
    mt5.deal(4, "12:18:00", Order=103, Action=1, Entry=3, Price=1.1004, Profit=30)
    mt5.deal(5, "12:18:00", Order=103, PositionID=102, Entry=3)
    mt5.sync()
    assert [price for kind, _, _, price in mt5.rows() if kind == "close"] == ["1.10040", "1.10040"]


@pytest.mark.parametrize(("filled", "kinds", "doubts"), [(1.0995, ["place", "open"], 0), (1.09965, ["open"], 1)])
def test_a_fill_written_over_its_order_is_no_market_order(mt4, filled, kinds, doubts):
    mt4.trade(200, "12:00:30", CMD=2, OPEN_PRICE=1.0995)
    mt4.sync()
    mt4.trade(200, "12:05:02", OPEN_PRICE=filled)
    mt4.sync()
    assert ([kind for kind, *_ in mt4.rows()], len(mt4.log().unread)) == (kinds, doubts)
    assert mt4.log().events[-1].price == Decimal(str(filled))


def test_prices_in_single_precision_are_refused(mt5):
    mt5.run(f"ALTER TABLE `mt5_deals` {'MODIFY `Price` FLOAT' if mt5.database.is_mysql else 'ALTER `Price` TYPE REAL'}")
    with pytest.raises(CommandError, match="keeps Price in single precision"):
        mt5.sync()
