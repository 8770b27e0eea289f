from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from brokerage import models
from brokerage.evidence import facts, importing
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.errors import InputError

ACCOUNTS = "login,name,email,currency,leverage,rulebook,in_force_from,balance,snapshot_at\n"
ADA = "5001,Ada Example,ada@example.com,usd,1:200,alpari-2020,2024-01-01,1234567890123456.78,2024-03-01\n"
ADA_AGAIN = "5002,Ada Example,ADA@example.com,EUR,30,,,,\n"


def on(day, month=3):
    return datetime(2024, month, day, tzinfo=UTC)


def test_a_table_of_accounts_brings_clients_terms_and_an_exact_balance(bring):
    source = bring("accounts.csv", ACCOUNTS + ADA + ADA_AGAIN)
    account, other = models.Client.objects.get().accounts.all()
    value = facts.account_value(account, before=on(5))
    assert (value.currency, value.leverage, value.balance) == ("USD", 200, Decimal("1234567890123456.78"))
    assert account.rulebook_at(on(1, 1)) == "alpari-2020"
    assert account.rulebook_at(on(1).replace(year=2023)) == other.rulebook_at(on(1)) == "alpari-uk-2009"
    assert facts.account_value(account, before=on(1, 2)).balance is None
    withdraw(source, reason="Wrong balances")
    assert facts.account_value(account, before=on(5)).balance is None


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("5002,Bo Example,not-an-address,USD,30,,,,", "email"),
        ("5002,Bo Example,bo@example.com,USD,,,,,", "no leverage"),
        ("5002,Bo Example,bo@example.com,USD,30,made-up,,,", "no rulebook is called"),
        ("5002,Bo Example,ada@example.com,USD,30,,,,", "also the address of Ada Example"),
        ("5001,Ada Example,ada@example.com,USD,30,,,,", "an earlier row"),
    ],
)
def test_one_bad_row_refuses_the_whole_table(bring, row, cause):
    with pytest.raises(InputError, match=f"accounts.csv, line 3.*{cause}"):
        bring("accounts.csv", ACCOUNTS + ADA + row)
    assert (models.Client.objects.count(), models.Server.objects.count(), models.Import.objects.count()) == (0, 0, 0)


def test_namesakes_are_never_taken_for_one_client(bring):
    bring("accounts.csv", "login,name,currency,leverage\n1,Ada Example,USD,30\n2,Ada Example,USD,30\n")
    assert models.Client.objects.count() == 2


def test_a_table_sets_terms_only_for_someone_who_may(write, officer, senior_officer):
    path = write("accounts.csv", ACCOUNTS + ADA)
    with pytest.raises(InputError, match="only a senior officer"):
        importing.import_path(path, {"time_zone": "UTC"}, user=officer)
    assert importing.import_path(path, {"time_zone": "UTC"}, user=senior_officer).is_new


def test_a_later_table_updates_an_instrument_and_says_what_it_overwrote(bring):
    bring("a.csv", "symbol,digits,contract_size,swap_long,aliases\nXAUUSD,2,100,-1.5,GOLD\n")
    later = bring("b.csv", "symbol,swap_long,sessions,sessions_zone\nxauusd,-2,Mon-Fri 01:00-23:00,NY+7\n")
    gold = facts.instrument_values()["XAUUSD"]
    assert (gold.quote, gold.asset_class, gold.contract_size, gold.swap_long) == ("USD", "metal", 100, -2)
    assert (len(gold.hours.sessions), facts.resolve_symbol("gold.r")) == (5, "XAUUSD")
    assert later.doubts == ["It changes the swap long of instrument XAUUSD from -1.5 to -2, from now on."]


def test_a_withdrawal_removes_only_the_holidays_that_nothing_else_vouches_for(bring):
    models.Holiday.objects.create(date=date(2024, 1, 1))
    first = bring("a.csv", "date,name\n2024-01-01,A\n2024-01-02,B\n2024-01-03,C\n")
    bring("b.csv", "date,name\n2024-01-02,B\n")
    withdraw(first, reason="Wrong year")
    assert facts.holiday_dates() == {date(2024, 1, 1), date(2024, 1, 2)}


def test_incidents_keep_their_fraction_and_are_found_by_either_end(bring):
    bring(
        "a.csv",
        "kind,start,end,symbol\nError quote,2024-03-05 02:00:00,2024-03-05 02:00:00.25,eur/usd\n",
        time_zone="+2",
    )
    (incident,) = facts.incident_values(on(4), on(5))
    assert (incident.kind, incident.symbol, incident.end) == (
        "error_quote",
        "EURUSD",
        on(5).replace(microsecond=250000),
    )
    assert facts.incident_values(incident.end, on(6)) == (incident,)
    assert facts.incident_values(on(6), on(7)) == ()


def test_an_account_takes_its_latest_snapshot_and_all_its_facts(open_account, django_assert_max_num_queries):
    account = open_account("5001")
    for taken_at, balance in ((None, 1), (on(2), 2), (on(4), 4)):
        account.snapshots.create(taken_at=taken_at, balance=balance)
    account.snapshots.get(balance=2).holdings.create(
        ticket="7", symbol="x", side="buy", volume=1, price=1, opened_at=on(1)
    )
    for up_to, leverage in ((None, 10), (1000, 50), (200, 100)):
        account.leverage_tiers.create(up_to=up_to, leverage=leverage)
    assert [facts.account_value(account, before=on(day)).balance for day in (1, 2, 3, 4)] == [1, 2, 2, 4]
    others = [open_account(str(login)) for login in range(10)]
    with django_assert_max_num_queries(9):
        value = facts.account_values([account, *others], before=on(3))[account.pk]
    assert ([tier.leverage for tier in value.leverage_tiers], value.holdings[0].ticket) == ([100, 50, 10], "7")


def test_a_statements_snapshot_finds_an_account_opened_later_on_its_own_server(bring, open_account):
    source = bring("a.csv", "time,login,event,amount\n2024-03-01 09:00,5001,balance,5\n")
    source.snapshots.create(login="5001", currency="USD", taken_at=on(1), balance=5)
    accounts = (open_account("5001"), open_account("5001", "Other"))
    assert [facts.account_value(account, before=on(2)).balance for account in accounts] == [5, None]
