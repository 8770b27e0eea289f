"""The server, accounts and instruments that syncs make and keep up, and the password."""

import logging
from datetime import timedelta
from decimal import Decimal

import pytest
import time_machine
from django.core import serializers
from django.core.management import CommandError, call_command
from django.utils import timezone

from brokerage import models
from brokerage.evidence import facts
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone, to_micros
from brokerage.platform_sync.address import Address
from brokerage.platform_sync.cells import ServerClock, money, price
from brokerage.platform_sync.mt5_settings import Group, listing_of, matches
from tests.brokerage.platform_sync.platforms import PASSWORD

EURUSD = {
    "Symbol": "EURUSD",
    "Digits": "5",
    "ContractSize": "100000",
    "CurrencyBase": "EUR",
    "CurrencyProfit": "USD",
    "CalcMode": "0",
}


def value_of(broker, login="5001"):
    return facts.account_value(broker.account(login), before=timezone.now())


def test_a_groups_settings_apply_in_order_and_null_inherits(mt5):
    mt5.add("mt5_groups", Group="real\\vip", Currency="EUR", MarginStopOut=30, Group_ID=2, MarginMode=0)
    mt5.user(5003, Group="real\\vip")
    mt5.add("mt5_groups_symbols", Symbol_ID=1, Group_ID=2, Path="*", SpreadDiff=10, SpreadDiffBalance=2, SwapLong=-1)
    mt5.add("mt5_groups_symbols", Symbol_ID=2, Group_ID=2, Path="Forex\\*", SwapLong=-2)
    mt5.add("mt5_groups_symbols", Symbol_ID=3, Group_ID=2, Path="Metals\\*", SwapLong=-3)
    mt5.sync()
    plain, own = (facts.instrument_values(mt5.account(each))["EURUSD"].versions[-1] for each in ("5001", "5003"))
    assert (plain.swap_long, plain.bid_markup, plain.swap_days[2]) == (Decimal("-7.1"), None, 3)
    assert (own.swap_long, own.swap_short, own.bid_markup, own.ask_markup) == (-2, Decimal("2.3"), 3, 7)
    third = mt5.account("5003")
    assert (third.currency, third.netting, third.client) == ("EUR", True, mt5.account().client)


def test_a_setting_that_changed_is_a_dated_change_and_an_officers_entry_stands_until_then(mt5):
    mt5.sync()
    then = to_micros(timezone.now())
    models.Instrument.objects.update(swap_short=9)
    mt5.run("UPDATE `mt5_symbols` SET `SwapLong` = -8.5")
    mt5.run("UPDATE `mt5_users` SET `Leverage` = 30, `Email` = 'new@example.com' WHERE `Login` = 5001")
    mt5.beat()
    instrument, account = facts.instrument_values(mt5.account())["EURUSD"], value_of(mt5)
    assert (instrument.at(then).swap_long, instrument.versions[-1].swap_long) == (Decimal("-7.1"), Decimal("-8.5"))
    assert instrument.versions[-1].swap_short == 9 and not instrument.unknown_at(then, ["swap_long"])
    assert (account.leverage, [each.leverage for each in account.leverage_changes]) == (100, [30])
    assert mt5.account().client.email == "new@example.com"
    assert models.Change.objects.filter(through__endswith="a sync", after__swap_long="-8.5").exists()


def test_a_change_that_came_while_nobody_looked_leaves_that_time_in_doubt(mt5):
    mt5.sync()
    mt5.run("UPDATE `mt5_symbols` SET `SwapLong` = -8.5")
    between = to_micros(timezone.now() + timedelta(days=1))
    with time_machine.travel(timezone.now() + timedelta(days=2)):
        mt5.beat()
    assert facts.instrument_values(mt5.account())["EURUSD"].unknown_at(between, ["swap_long"])


def test_one_accounts_new_address_does_not_open_the_clients_others(mt5):
    mt5.user(5003)
    mt5.user(5004, Name="Another Person")
    mt5.sync()
    assert mt5.account("5004").client != mt5.account("5003").client == mt5.account().client
    mt5.run("UPDATE `mt5_users` SET `Email` = 'else@example.com' WHERE `Login` = 5003")
    assert "another e-mail address" in " ".join(mt5.sync()["left_open"])
    assert mt5.account().client.email == "alex@example.com"


def test_what_the_database_leaves_open_is_listed_and_the_rest_is_made(mt5):
    mt5.user(5003, Group="nowhere")
    mt5.user(5004, Email="none", Name="", Leverage=0)
    mt5.symbol("BROKEN", ContractSize=0)
    mt5.payment(1, "09:00:00", 5, Login=7777)
    told = "\n".join(mt5.sync()["left_open"])
    assert all(each in told for each in ("Account 5003 was not made", "Account 5004", "BROKEN", "Login 7777"))
    assert (mt5.account("5004").leverage, mt5.account("5004").client.email) == (None, "")
    assert mt5.sync()["result"] == "nothing is new"


def test_the_opening_balance_is_zero_only_if_the_rows_add_up(mt5):
    mt5.spike()
    mt5.run("UPDATE `mt5_users` SET `Balance` = 99 WHERE `Login` = 5002")
    assert "add up to 5.00" in " ".join(mt5.sync()["left_open"])
    assert (value_of(mt5).balance, value_of(mt5).unproven, value_of(mt5, "5002").balance) == (0, (), None)
    mt5.payment(5, "13:00:00", 94, Login=5002)
    mt5.beat(compare_all=True)
    assert value_of(mt5, "5002").balance == 0 and not models.PlatformLink.objects.get().left_open


def test_without_balances_a_first_deposit_only_presumes_it(bare_mt5):
    bare_mt5.spike()
    bare_mt5.sync()
    assert (value_of(bare_mt5).balance, value_of(bare_mt5).unproven) == (0, ("balance",))


def test_group_settings_that_cannot_be_followed_are_not_passed_over(mt5):
    mt5.run("ALTER TABLE `mt5_symbols` DROP COLUMN `Path`")
    mt5.run("UPDATE `mt5_groups` SET `MarginSOMode` = 1")
    mt5.add("mt5_groups_symbols", Symbol_ID=1, Group_ID=1, Path="Forex\\*", SpreadDiff=10)
    mt5.sync()
    assert (value_of(mt5).unproven, value_of(mt5).stop_out_level) == (("stop_out_level", "group_settings"), None)


def test_a_suffix_finds_the_bare_names_quotes_unless_two_symbols_share_it(mt5):
    for name in ("GBPUSD.r", "EURUSD.r"):
        mt5.symbol(name)
    mt5.sync()
    assert [facts.resolve_symbol(each) for each in ("GBPUSD", "EURUSD", "EURUSD.R")] == [
        "GBPUSD.r",
        "EURUSD",
        "EURUSD.r",
    ]


def test_mt4s_instruments_are_inferred_also_across_a_conversion(mt4):
    mt4.trade(1, "10:00:00", "11:00:00", SYMBOL="XAUUSD", DIGITS=2, OPEN_PRICE=2000, CLOSE_PRICE=2003.5, PROFIT=350)
    cross = {"SYMBOL": "EURJPY", "DIGITS": 3, "OPEN_PRICE": 160, "CLOSE_PRICE": 160.5, "CONV_RATE2": 1.07}
    mt4.trade(2, "10:00:01", "11:00:00", PROFIT=333.33, **cross)
    mt4.trade(3, "10:00:02", SYMBOL="GBPCHF", OPEN_PRICE=1.11)
    assert (
        mt4.sync()["left_open"][-1] == "No instrument was made for GBPCHF: no closed trade shows what a lot is worth."
    )
    made = models.Instrument.objects.filter(inference__confirmed_at=None, inference__isnull=False)
    assert list(made.values_list("symbol", "digits", "contract_size")) == [("EURJPY", 3, 100_000), ("XAUUSD", 2, 100)]


def test_the_password_is_nowhere_in_the_clear(mt5, as_senior_officer, caplog, settings):
    caplog.set_level(logging.DEBUG)
    mt5.spike()
    report, link = mt5.sync(), models.PlatformLink.objects.get()
    address = f"/admin/brokerage/platformlink/{link.pk}/change/"
    as_senior_officer.post(address, {"is_paused": "on"})
    stored = serializers.serialize(
        "json", [*models.PlatformLink.objects.all(), *models.Import.objects.all(), *models.Change.objects.all()]
    )
    shown = as_senior_officer.get(address).text
    assert "made-up" not in stored + shown + caplog.text + str(report) and link.encrypted_password not in shown
    assert "It is paused" in shown
    settings.AUTHENTICATOR_KEY = "another made-up key, long enough to be taken for one"
    call_command("rotate_authenticator_key")
    settings.SECRET_KEY = "the first key is gone"
    assert mt5.sync(url=link.address)["result"] == "nothing is new"


def test_a_database_that_cannot_be_used_leaves_nothing_behind(mt5):
    with pytest.raises(CommandError, match="could not be reached") as refusal:
        mt5.sync(url=f"{mt5.database.url}_none")
    assert PASSWORD not in str(refusal.value)
    mt5.run("ALTER TABLE `mt5_deals` DROP COLUMN `Entry`")
    with pytest.raises(CommandError, match=r"(?i)mt5_deals lacks Entry"):
        mt5.sync()
    assert not models.Server.objects.exists()


def test_the_clock_and_the_terms_are_not_changed_under_the_evidence(mt5):
    mt5.spike()
    mt5.sync()
    for option, cause in (("--time-zone=UTC", "was read on the clock"), ("--terms=alpari-2020", "senior officer")):
        with pytest.raises(CommandError, match=cause):
            mt5.sync(option)
    mt5.sync("--time-zone=UTC", "--start-again")
    assert [each.time.hour for each in mt5.log().events] == [9, 12, 12] and value_of(mt5).balance == 0


@pytest.mark.parametrize(
    "url",
    [
        "mysql://u:se/cret@host/db",
        "mysql://u:secret#@host/db",
        "ftp://u:secret@host/db",
        "mysql://u@host/db?secret=1",
        "secret",
    ],
)
def test_a_url_that_cannot_be_read_is_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        Address.parse(url)
    assert "cret" not in str(refusal.value)


def test_an_address_shows_all_but_its_password():
    address = Address.parse("postgres://a%40b@[::1]:6432/my%20db?sslmode=require&password=secret")
    assert (str(address), address.password) == ("postgresql://a%40b@[::1]:6432/my%20db?sslmode=require", "secret")
    assert "secret" not in repr(address) and Address.parse(str(address)).with_password("secret") == address


def test_doubles_lose_their_noise_and_nothing_else():
    prices = [
        price(*each) for each in (("1.1000999999999999", 5), ("2e3", 2), ("1.10005", 4), ("-37.630000000000003", 2))
    ]
    assert list(map(str, prices)) == ["1.10010", "2000.00", "1.10005", "-37.63"]
    sums = map(money, ("12.340000000000002", "-0", "1e-17", "-0.35666667", "123456789012.34"))
    assert list(map(str, sums)) == ["12.34", "0.00", "0.00", "-0.35666667", "123456789012.34"]
    with pytest.raises(InputError):
        money("NaN")


def test_the_clock_tells_the_repeated_hour_and_refuses_the_missing_one():
    clock = ServerClock(parse_zone("Europe/Athens"))
    read = [
        clock.read(each)
        for each in ("2024-10-27 02:59:59", "2024-10-27 03:30:00", "2024-10-27 04:00:00.5", "1730001600")
    ]
    assert [(f"{moment.time:%X}", twice) for moment, twice in read] == [
        ("23:59:59", False),
        ("00:30:00", True),
        ("02:00:00", False),
        ("02:00:00", False),
    ]
    with pytest.raises(InputError, match="does not exist"):
        clock.read("2024-03-31 03:30:00")


@pytest.mark.parametrize(
    ("cells", "ours"),
    [
        ({"MarginHedged": "100000"}, {"hedged_margin": "0.5"}),
        ({"MarginHedged": "0", "MarginFlags": "5"}, {"hedged_margin": "larger_leg"}),
        (
            {"CalcMode": "1", "MarginInitial": "500", "TickValue": "12.5", "TickSize": "0.25"},
            {"margin_mode": "futures", "tick_size": "0.25"},
        ),
        ({"CalcMode": "1"}, {"margin_mode": None}),
        ({"SwapMode": "2", "SwapLong": "-3", "Swap3Day": "5"}, {"swap_currency": "EUR", "swap_days": "1 1 1 1 3 0 0"}),
        ({"SwapMode": "0", "SwapLong": "-3"}, {"swap_long": "0"}),
        ({"SwapMode": "7", "SwapLong": "-3"}, {"swap_long": None}),
    ],
)
def test_the_platforms_settings_in_our_words(cells, ours):
    assert listing_of(EURUSD | cells, []).settings.items() >= ours.items()


def test_a_group_whose_swap_cannot_be_checked_does_not_inherit_the_symbols():
    groups = [
        Group("plain", "USD", []),
        Group("odd", "USD", [{"Path": "*", "SwapMode": "7", "SwapShort": "1.7976931348623157e308"}]),
    ]
    listing = listing_of(EURUSD | {"SwapMode": "1", "SwapLong": "-3"}, groups)
    assert (listing.settings["swap_long"], listing.groups) == (
        None,
        {"plain": {"swap_mode": "points", "swap_long": "-3", "swap_currency": None}},
    )


@pytest.mark.parametrize(
    ("mask", "with_path", "without"),
    [
        ("*", True, True),
        ("Forex\\*", True, None),
        ("Forex\\EURUSD", True, True),
        ("*,!*\\EUR*", False, False),
        ("Metals\\XAU*", False, False),
    ],
)
def test_masks(mask, with_path, without):
    assert (matches(mask, EURUSD | {"Path": "Forex\\EURUSD"}), matches(mask, EURUSD)) == (with_path, without)
