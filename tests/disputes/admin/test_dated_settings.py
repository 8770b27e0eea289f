"""Settings by table and by form: their scope, their dates, and what is refused."""

from datetime import datetime, timedelta
from decimal import Decimal

import lxml.html
import pytest
from django.utils import timezone

from brokerage import models
from brokerage.evidence import facts
from brokerage.market.errors import InputError
from brokerage.market.zones import to_micros
from disputes.engine.case import ComplaintKind
from tests.disputes.admin.records import add, edit, page_of
from tests.disputes.admin.test_four_eyes import because, eurusd, import_table

pytestmark = pytest.mark.mail(sent=False)
MARCH, APRIL, MAY = (f"2024-0{month}-01 00:00:00" for month in (3, 4, 5))


def held(account, name, *moments, symbol="EURUSD"):
    instrument = facts.instrument_values(models.Account.objects.get(pk=account.pk))[symbol]
    return [getattr(instrument.at(to_micros(datetime.fromisoformat(f"{each}Z"))), name) for each in moments]


def errors(http, row, **typed):
    (form,) = lxml.html.fromstring(http.get(page_of(row)).text).xpath("//form[contains(@id, '_form')]")
    response = http.post(page_of(row), dict(form.form_values()) | typed)
    assert response.status_code == 200
    return str(response.context["errors"])


def overcharged(scene):
    """At -6.5 points a night, 2.50 too much."""
    scene.import_quotes()
    night = f"{scene.day - timedelta(days=7)}"
    rows = f"{night} 10:00:30,open,101,EURUSD,buy,1,1.10010\n{night} 23:59:50,swap,101,,,,,,,-9.00\n"
    rows += f"{scene.day - timedelta(days=6)} 10:00:00,close,101,,,,1.10010,,client\n"
    scene.server.rulebook = "alpari-2020"
    scene.server.save()
    scene.import_log(rows, covers_from=f"{night} 00:00:00")
    return scene.lodge(kind=ComplaintKind.SWAP, occurred_at=scene.at("23:59:50") - timedelta(days=7))


def test_a_table_gives_every_key(scene):
    table = (
        "symbol,quote,digits,contract_size,margin_mode,margin_per_lot,margin_rate,hedged_margin,tick_value,tick_size,"
        "swap_mode,swap_currency,swap_days,bid_markup,ask_markup,max_spread,retail_class,rolls,splits,known_from\n"
        f"WTI,USD,2,1000,futures,900,50%,larger_leg,10,0.01,money,EUR,1 1 1 1 3 0 0,1,2,30,commodity,"
        f"{APRIL}=-1.5,{MAY}=2,{MARCH}\n"
    )
    import_table(scene, table, None)
    import_table(scene, "login,group,protection,conversion_fee\n5001,Retail,FCA,0.5%\n", None)
    oil, account = facts.instrument_values(scene.account)["WTI"], models.Account.objects.get()
    assert (oil.margin_mode, oil.margin_per_lot, oil.margin_rate, oil.hedged_margin) == (
        "futures",
        900,
        0.5,
        "larger_leg",
    )
    assert (oil.swap_paid_in, oil.swap_days[4], oil.bid_markup, oil.max_spread, oil.retail_class) == (
        "EUR",
        3,
        1,
        30,
        "commodity",
    )
    assert (oil.rolls[0].gap, oil.splits[0].ratio, oil.known_from.month, oil.result_size) == (-1.5, 2, 3, 1000)
    value = facts.account_value(account, before=timezone.now())
    assert (account.group, value.protection, value.conversion_fee, value.changes) == ("Retail", "fca", 0.5, ())


def test_a_new_instrument_is_known_only_from_today(scene, desk):
    source = import_table(scene, "symbol,digits,contract_size\nGBPUSD,5,100000\n", None)
    add(desk.http, models.Instrument, symbol="XAUUSD", base="XAU", quote="USD", digits=2, contract_size=100)
    new = models.Instrument.objects.exclude(symbol="EURUSD")
    assert {(each.known_from.date(), each.hedged_margin) for each in new} == {(timezone.now().date(), None)}
    assert "known only from now" in source.doubts[0]


def test_a_history_in_one_table_gives_each_time_its_value_and_may_be_imported_twice(scene):
    table = f"symbol,in_force_from,swap_long\nEURUSD,{MARCH},-6\nEURUSD,{APRIL},-7\nEURUSD,{MAY},-8\n"
    for text in (table, table + "\n"):
        import_table(scene, text, None)
        assert held(scene.account, "swap_long", "2024-02-01 00:00:00", MARCH, APRIL, MAY) == [-6, -6, -7, -8]
    assert (eurusd().swap_long, models.FormerSetting.objects.count()) == (-8, 3)
    assert dict(facts.instrument_values(scene.account)["EURUSD"].learned_at)["swap_long"].month == 3
    import_table(scene, f"symbol,in_force_from,swap_long,mistake\nEURUSD,{APRIL},-7.5,yes\n", None)
    assert held(scene.account, "swap_long", MARCH, APRIL, MAY) == [-6, -7.5, -8]


def test_the_narrowest_scope_wins_and_an_account_takes_its_group_of_the_time(scene):
    other = models.Server.objects.create(name="Other")
    rows = [",,1,1", "Test,,2,", ",Pro,3,", "Test,pro,4,", "Other,Pro,5,5"]
    table = "symbol,server,group,commission,stop_level,mistake\n" + "".join(f"EURUSD,{each},yes\n" for each in rows)
    import_table(scene, table, None)
    pro = scene.add_account("5002", group="PRO")
    elsewhere = models.Account.objects.create(server=other, login="1", client=pro.client)
    assert [held(each, "commission", MAY)[0] for each in (elsewhere, scene.account, pro)] == [1, 2, 4]
    assert held(pro, "stop_level", MAY) == [1]
    import_table(scene, f"login,server,group,in_force_from\n5001,Test,Pro,{APRIL}\n", None)
    assert held(scene.account, "commission", MARCH, MAY) == [2, 4]


def test_a_groups_mark_up_makes_its_honest_fill_right_and_nobody_elses(scene, desk):
    marked = scene.add_account("5002", group="Marked")
    add(desk.http, models.GroupSettings, instrument=eurusd().pk, group="marked", ask_markup=6, in_force_from=MARCH)
    scene.import_quotes()
    outcomes = []
    for account in (marked, scene.account):
        scene.import_log("10:00:30,open,101,EURUSD,buy,1,1.10016", account=account)
        complaint = scene.lodge(account=account, kind=ComplaintKind.WRONG_PRICE, occurred_at=scene.at("10:00:30"))
        outcomes.append(complaint.recommendation.verdict["outcome"])
    assert outcomes == ["rejected", "upheld"]


def test_an_edit_never_rewrites_the_past_unless_the_old_value_was_a_mistake(scene, desk, officer):
    models.Instrument.objects.update(swap_long=Decimal("-6.5"), swap_days="1 1 1 1 1 1 1")
    complaint = overcharged(scene)
    edit(desk.http, eurusd(), swap_long="-9")
    assert (scene.draft(complaint).total, because(scene, complaint, officer)) == (Decimal("2.50"), "")
    former = models.FormerSetting.objects.get()
    edit(desk.http, eurusd(), **{"former_settings-0-value": "-4"})
    assert (former.value, scene.draft(complaint).total) == ("-6.5", 5)
    assert "changed what it rests on" in because(scene, complaint, officer)


def test_a_rate_that_was_first_entered_today_proves_no_earlier_swap_wrong(scene, desk):
    edit(desk.http, eurusd(), swap_long="-6.5", swap_days="1 1 1 1 1 1 1")
    verdict = overcharged(scene).recommendation.verdict
    assert (verdict["outcome"], verdict["proposal"]["remedies"][0]["amount"]) == ("needs_review", "2.50")


def test_an_accounts_leverage_and_protection_change_from_their_time(scene, desk):
    edit(desk.http, scene.account, protection="esma")
    edit(desk.http, scene.account, leverage=30, protection="", in_force_from=APRIL)
    value = facts.account_value(models.Account.objects.get(), before=timezone.now())
    assert (value.leverage, [(each.at.month, each.leverage) for each in value.leverage_changes]) == (100, [(4, 30)])
    assert [each.protection for each in value.versions] == ["esma", None]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("symbol,margin_mode\nEURUSD,futures", "line 2, margin_per_lot: the margin_mode futures needs margin_per_lot"),
        ("symbol,margin_rate\nEURUSD,-1", "line 2, margin_rate: Enter zero or more"),
        ("symbol,hedged_margin\nEURUSD,2", "line 2, hedged_margin: Enter a share from 0 to 1, or larger_leg"),
        ("symbol,group,margin_mode\nEURUSD,Pro,cfd_index", "tick_value: .* needs tick_value.*, for group pro"),
        ("symbol,group,digits\nEURUSD,Pro,4", "line 2, digits: it is the same for every server and group"),
        ("symbol,server,swap_long\nEURUSD,Nowhere,1", "no server is called 'Nowhere'"),
        (f"symbol,at,stop_level\nEURUSD,{MAY},5\nEURUSD,{APRIL},7", "line 3, stop_level: the changes are out of order"),
        (f"symbol,splits\nEURUSD,{MAY}=1", "splits: a ratio of 1 is no split"),
        ("login,conversion_fee\n5001,-1", "line 2, conversion_fee"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused_by_name_and_stores_nothing(scene, table, message):
    before = facts.instrument_values(scene.account)
    with pytest.raises(InputError, match=message):
        import_table(scene, f"{table}\n", None)
    assert facts.instrument_values(scene.account) == before
    assert not models.FormerSetting.objects.exists()


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"margin_mode": "futures"}, "The margin_mode futures needs margin_per_lot"),
        ({"swap_days": "1 1 3"}, "seven multipliers"),
        ({"hedged_margin": "half"}, "Enter a share from 0 to 1"),
        ({"stop_level": "9", "in_force_from": APRIL}, "out of order"),
        ({"stop_level": "9", "in_force_from": APRIL, "mistake": "on"}, "A mistake has no date"),
        ({"former_settings-0-value": "many"}, "must be an integer"),
    ],
)
def test_a_form_that_makes_no_sense_is_refused_and_stores_nothing(scene, desk, typed, message):
    edit(desk.http, eurusd(), stop_level="5", in_force_from=MAY)
    before, changes = facts.instrument_values(scene.account), models.Change.objects.count()
    assert message in errors(desk.http, eurusd(), **typed)
    assert (facts.instrument_values(scene.account), models.Change.objects.count()) == (before, changes)
