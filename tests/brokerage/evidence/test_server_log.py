from dataclasses import fields
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from brokerage.evidence import log_writer
from brokerage.evidence.event_rows import event_row, row_event
from brokerage.evidence.server_log import imports_used, line_url, logins_trading, logs_for, logs_for_many
from brokerage.evidence.withdrawal import withdraw
from brokerage.market import events as market
from brokerage.market.errors import InputError
from brokerage.models import Instrument, LogEvent, Server, UnreadLine

HEADER = "time,login,event,ticket,symbol,side,volume,price,amount\n"
ROWS = [
    "2024-03-05 10:00:00,5001,open,101,eurusd.r,buy,1,1.10010,\n",
    "2024-03-05 10:00:01,5002,open,202,GBPUSD,sell,2,1.27000,\n",
    "2024-03-05 11:00:00,5001,balance,,,,,,10\n",
    "2024-03-05 11:00:00,5001,balance,,,,,,10\n",
    "2024-03-05 12:00:00,5001,close,101,,,,1.10020,\n",
]
JOURNAL = """\
0\t10:00:00.100\t10.0.0.1\t'5001': order #101, buy 1.00 EURUSD at 1.10010
0\t10:00:01.100\t10.0.0.1\t'5001': something that no pattern knows
0\t10:00:02.100\tDealer\tmoved #101 by hand
0\t10:00:03.100\tDealer\tmoved #1015001 by hand at 1.5001
0\t10:00:04.100\tDealer\tlost #777
"""


def at(hour, minute=0):
    return datetime(2024, 3, 5, hour, minute, tzinfo=UTC)


def places(account, **limits):
    return [(event.file, event.line) for log in logs_for(account, **limits) for event in log.events]


def test_every_field_of_an_event_survives_its_row():
    event = market.Event(
        time=at(10).replace(microsecond=123456), kind=market.EventKind.PLACE, whole_second=True, login="1", ticket="2",
        action=market.Action.PLACE, symbol="X", side=market.Side.BUY, order_type=market.OrderType.STOP_LIMIT,
        volume=Decimal("0.10"), price=Decimal("1.10120"), limit_price=Decimal("1234567890.123456789"),
        stop_loss=Decimal(0), take_profit=Decimal(2), expiry=market.Expiry.GTD, expires_at=at(12),
        min_volume=Decimal(1), stop_side=market.QuoteSide.BID, trail=0, oco="3", if_done="4",
        reason=market.Reason.OTHER, amount=Decimal(-1), commission=Decimal(-2), swap=Decimal(-3), continues="5",
        comment='"é\0', file="f", line=7,
    )  # fmt: skip
    back = row_event(event_row(event, "1"), resolve=str, file="f", line=7)
    assert [repr(getattr(back, f.name)) for f in fields(event)] == [repr(getattr(event, f.name)) for f in fields(event)]


def test_a_log_imported_into_an_empty_database_is_found_once_its_account_exists(bring, open_account):
    bring("log.csv", HEADER + "".join(ROWS))
    Instrument.objects.create(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=100000)
    (log,) = logs_for(open_account("5001", Server.objects.get().name))
    assert (log.name, log.covers_from, log.covers_until) == ("log.csv", at(10), at(12))
    assert [(e.line, e.symbol) for e in log.events] == [(2, "EURUSD"), (4, ""), (5, ""), (6, "")]


def test_only_a_log_of_several_logins_speaks_for_one_with_no_row(bring, open_account):
    quiet, elsewhere = open_account("9"), open_account("5001", "Other")
    bring("one.csv", HEADER + ROWS[0], server="Main")
    bring("extract.csv", HEADER + "".join(ROWS[:2]), server="Main", login="5001")
    assert logs_for(quiet) == ()
    bring("all.csv", HEADER + "".join(ROWS), server="main")
    assert [(log.name, log.events) for log in logs_for(quiet)] == [("all.csv", ())]
    assert logs_for(elsewhere) == ()


def test_a_log_needs_its_login_and_among_several_its_server(bring, open_account):
    nameless = "time,event,amount\n2024-03-05 10:00:00,balance,5\n"
    account = open_account("5001")
    with pytest.raises(InputError, match=r"line 2: .*--login"):
        bring("a.csv", nameless)
    open_account("1", "Other")
    with pytest.raises(InputError, match="--server: there are Main, Other"):
        bring("a.csv", nameless, login="5001")
    bring("a.csv", nameless, login="5001", server="Main")
    assert places(account) == [("a.csv", 2)]


def test_overlapping_logs_store_nothing_twice_and_outlive_each_others_withdrawal(bring, open_account, monkeypatch):
    monkeypatch.setattr(log_writer, "BATCH_LINES", 2)
    account = open_account("5001")
    first, _ = bring("a.csv", HEADER + "".join(ROWS[:3])), bring("b.csv", HEADER + "".join(ROWS[1:]))
    assert LogEvent.objects.count() == 4
    assert places(account) == [("a.csv", 2), ("a.csv", 4), ("b.csv", 4), ("b.csv", 5)]
    withdraw(first, reason="Wrong")
    assert places(account) == [("b.csv", 3), ("b.csv", 4), ("b.csv", 5)]


def test_a_log_cut_to_an_interval_claims_no_more_than_that(bring, open_account):
    account = open_account("5001")
    bring("a.csv", HEADER + "".join(ROWS))
    (log,) = logs_for(account, since=at(10, 30), until=at(11))
    assert (len(log.events), log.covers_from, log.covers_until) == (2, at(10, 30), at(11))
    assert logs_for(account, since=at(13)) == ()


def test_an_officer_may_state_more_coverage_but_not_less(bring):
    with pytest.raises(InputError, match="--covers-from is after its first row"):
        bring("a.csv", HEADER + ROWS[0], covers_from="2024-03-05 11:00")
    source = bring("a.csv", HEADER + ROWS[0], time_zone="UTC+2", covers_from="2024-03-05", covers_until="2024-03-05")
    assert (source.covers_from.isoformat(), source.covers_until.isoformat()) == (
        "2024-03-04T22:00:00+00:00",
        "2024-03-05T21:59:59.999999+00:00",
    )


def test_unread_lines_come_with_the_login_or_ticket_that_they_mention(bring, open_account):
    account = open_account("5001")
    first = bring("20240305.log", JOURNAL)
    bring("copy/20240305.log", JOURNAL + "0\t10:00:05.100\tDealer\tgood night\n")
    assert UnreadLine.objects.count() == 5
    assert [line.line for log in logs_for(account) for line in log.unread] == [2, 3]
    withdraw(first, reason="Wrong")
    assert [line.line for log in logs_for(account, tickets=["777"]) for line in log.unread] == [2, 3, 5]


def test_many_accounts_take_no_more_queries_than_one(bring, open_account, django_assert_max_num_queries):
    accounts = [open_account(str(login)) for login in range(5001, 5021)]
    bring("a.csv", HEADER + "".join(ROWS))
    with django_assert_max_num_queries(7):
        logs = logs_for_many(accounts)
    assert [len(logs[account.pk][0].events) for account in accounts[:3]] == [4, 1, 0]


def test_the_logins_and_imports_that_bear_on_a_symbol_are_found(bring, bring_ticks, open_account):
    account = open_account("5001")
    log, quotes = bring("a.csv", HEADER + "".join(ROWS)), bring_ticks("q.csv", [("10:00:00", 1)], symbol="GBPUSD")
    bring_ticks("other.csv", [("10:00:00", 2)])
    assert logins_trading(account.server, ["GBPUSD"], at(11)) == ["5002"]
    assert logins_trading(account.server, ["GBPUSD"], at(10)) == []
    assert imports_used(account, ["GBPUSD"], at(10), at(11)) == [log.pk, quotes.pk]


def test_a_cited_line_is_shown_as_the_original_has_it(bring, open_account, as_auditor, as_client):
    account = open_account("5001")
    bring("a.csv", HEADER + "".join(ROWS))
    assert f'class="cited"><td>6</td><td>{ROWS[4].strip()}' in as_auditor.get(line_url(account, "a.csv", 6)).text
    assert as_auditor.get(line_url(account, "b.csv", 6)).status_code == 404
    assert as_client.get(line_url(account, "a.csv", 6)).status_code != 200


@pytest.mark.parametrize(("zone", "hours"), [("UTC", None), ("UTC+2", 2)])
def test_fills_that_match_the_quotes_only_hours_away_raise_a_doubt(bring, bring_ticks, zone, hours):
    bring_ticks("q.csv", [(f"{minute // 60:02}:{minute % 60:02}:00", minute * 5) for minute in range(420, 780)])
    fills = (f"2024-03-05 10:{m}:00,1,open,{m},EURUSD,sell,1,1.{10000 + (600 + m) * 5},\n" for m in (10, 20, 30))
    source = bring("log.csv", HEADER + "".join(fills), time_zone=zone)
    assert source.clock_shift_hours == hours
    assert any("moved 2 hours later" in doubt for doubt in source.doubts) == bool(hours)


@pytest.mark.parametrize("quotes_first", [True, False])
@pytest.mark.parametrize("as_bars", [True, False])
@pytest.mark.parametrize(("zone", "hours"), [("UTC", None), ("UTC+2", 2)])
def test_whichever_file_comes_second_doubts_the_clock(bring, zone, hours, as_bars, quotes_first):
    def quote(minute):
        time, bid = f"2024-03-05 {minute // 60:02}:{minute % 60:02}:00", 10000 + minute * 5
        return f"{time},1.{bid},1.{bid + 4},1.{bid},1.{bid + 4}\n" if as_bars else f"{time},1.{bid},1.{bid + 10}\n"

    quotes = ("time,open,high,low,close\n" if as_bars else "time,bid,ask\n") + "".join(map(quote, range(420, 780)))
    fills = (f"2024-03-05 10:{m}:00,1,open,{m},EURUSD,sell,1,1.{10000 + (600 + m) * 5},\n" for m in (10, 20, 30))
    imports = [
        lambda: bring("q.csv", quotes, symbol="EURUSD", digits=5),
        lambda: bring("log.csv", HEADER + "".join(fills), time_zone=zone),
    ]
    first, second = (each() for each in (imports if quotes_first else imports[::-1]))

    assert (first.clock_shift_hours, second.clock_shift_hours) == (None, hours)
    assert any("only when moved 2 hours later" in doubt for doubt in second.doubts) == bool(hours)
