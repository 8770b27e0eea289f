import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from brokerage.formats.logs.statements import comments
from brokerage.market.errors import InputError
from tests.brokerage.formats.logs import made_up
from tests.brokerage.formats.logs.made_up import FILES, MT4_HEADING, MT4_ROWS, MT5_ROWS, page, read, told

T = "2024.03.05 "


def balances(reading):
    return [(f"{each.snapshot_at:%d %H:%M:%S}", each.balance, len(each.holdings)) for each in reading.snapshots]


def mt5(positions, deals, mode="Hedge"):
    heading = made_up.MT5_HEADING.replace("Hedge", mode)
    return read(page(f"{heading}{positions.strip()}\n{made_up.MT5_DEALS_HEADING}\n{deals.strip()}"))


@pytest.mark.parametrize("format", ["mt4_statement", "mt5_report_html", "mt5_report_xlsx", "mt4_trades", "mt5_deals"])
def test_every_statement_tells_the_same_story(format):
    reading = read(FILES[format])
    deposit, opened, closed = reading.events
    assert (deposit.kind, deposit.amount) == ("balance", 10_000)
    assert (opened.ticket, opened.symbol, opened.volume, opened.price) == ("101", "EURUSD", 1, Decimal("1.1001"))
    assert (opened.stop_loss, closed.stop_loss) == (None, Decimal("1.0995"))
    assert (closed.ticket, closed.reason, closed.price, closed.amount) == ("101", "stop_loss", Decimal("1.0993"), -80)
    assert (opened.commission or 0) + closed.commission == -7
    assert (reading.figures["closed_trades"], Decimal(reading.figures["closed_result"])) == (1, -87)
    assert reading.last_time.replace(microsecond=0) == datetime(2024, 3, 5, 10, 10, tzinfo=UTC)


@pytest.mark.parametrize("format", ["mt4_statement", "mt5_report_html", "mt5_report_xlsx"])
def test_a_whole_history_proves_both_balances(format):
    reading = read(FILES[format])
    assert balances(reading) == [("04 08:59:59", 0, 0), ("05 10:30:00", 9913, 0)]
    assert (reading.figures["currency"], reading.doubts) == ("USD", [])


def test_a_translated_statement_in_a_code_page_reads_alike():
    russian = MT4_ROWS.replace("Account", "Счёт").replace("Currency", "Валюта").replace("Balance", "Баланс")
    reading = read(page(russian).upper().replace("MARCH", "March").encode("cp1251"))
    assert told(reading, "ticket", "reason") == ["balance", "open 101", "close 101 stop_loss"]
    assert balances(reading)[-1] == ("05 10:30:00", 9913, 0)


def test_a_period_that_may_end_before_the_printed_balance_gives_no_opening_balance():
    part = MT4_ROWS.replace("9 913.00", "12 000.00")
    assert balances(read(page(part)))[0] == ("04 08:59:59", 2087, 0)
    assert balances(read(page(part.replace("March 5", "March 9")))) == [("09 10:30:00", 12_000, 0)]


def test_totals_that_disagree_give_a_doubt_and_no_opening_balance():
    reading = read(page(MT4_ROWS.replace("-80.00", "-8.00")))
    assert "rows are missing or were changed" in reading.doubts[0]
    assert len(reading.snapshots) == 1


def test_a_number_that_is_cut_short_is_not_read():
    text = page(MT4_ROWS)
    reading = read(text[: text.index("-80.00") + 2])
    assert told(reading) == ["balance"]
    assert [line.line for line in reading.unread] == [6, 6]


def test_a_renumbered_remainder_continues_its_position():
    rows = f"""{MT4_HEADING}\
9~from #8[tp]|{T}10:00:00|buy|0.50|eurusd|1.1000|0|1.1030|{T}12:00:00|1.1030|0|0|0|150
7~to #8|{T}10:00:00|buy|0.20|eurusd|1.1000|0|0|{T}10:30:00|1.1010|0|0|0|20
8~to #9|{T}10:00:00|buy|0.30|eurusd|1.1000|0|0|{T}11:00:00|1.1020|0|0|0|60"""
    reading = read(page(rows))
    assert told(reading, "ticket", "volume", "continues") == [
        *("open 7 1.00", "close 7 0.20", "open 8 0.80 7", "close 8 0.30", "open 9 0.50 8", "close 9 0.50")
    ]
    assert reading.events[2].time == reading.events[1].time


@pytest.mark.parametrize("comment", ["partial close", "from #7"])
def test_a_close_by_closes_both_legs_and_leaves_the_rest(comment):
    rows = f"""{MT4_HEADING}\
7~partial close|{T}10:00:00|buy|0.30|eurusd|1.1000|0|0|{T}11:00:00|1.1020|0|0|0|60
8~close hedge by #7|{T}10:30:00|sell|0.00|eurusd|1.1020|0|0|{T}11:00:00|1.1020|0|0|0|0
9~{comment}|{T}10:30:00|sell|0.20|eurusd|1.1020|0|0||1.1010|0|0|0|20"""
    assert told(read(page(rows)), "ticket", "volume", "reason", "continues") == [
        *("open 7 0.30", "open 8 0.50", "close 7 0.30 close_by", "close 8 0.30 close_by", "open 9 0.20 8")
    ]


def test_rows_that_are_no_trades_are_told_apart():
    rows = f"""{MT4_HEADING}\
1~Summary|{T}09:00:00|buy|0.01|profit|0|0|0|{T}09:00:00|0|-1.00|0|0|-9.00
2|{T}09:01:00|credit|Credit In|50.00
3|{T}09:02:00|balance|Indemnification #77|20.00
4~expiration [2024.03.05 09:30]|{T}09:03:00|sell stop|1.00|eurusd|1.0900|0|0|{T}09:30:00|1.1|expiration
5|{T}09:04:00|rollover|1.00|eurusd|1.0900|0|0"""
    reading = read(page(rows))
    assert told(reading, "ticket", "amount", "reason") == [
        *("balance -10.00", "credit 50.00", "correction 77 20.00", "place 4", "cancel 4 expired")
    ]
    assert (reading.figures["closed_trades"], len(reading.unread)) == (0, 1)


@pytest.mark.parametrize(
    ("comment", "reason"),
    [
        ("from #5[sl/gap]", "stop_loss"),
        ("my [sl] robot[tp]", "take_profit"),
        ("so: 19.5%/10.0/51.2", "stop_out"),
        ("#12 so: -3.0%/-1.0/33.0", "stop_out"),
        ("[so 18.00%/9.00/50.00]", "stop_out"),
        ("also 5 slow", "client"),
    ],
)
def test_the_comment_gives_the_reason(comment, reason):
    assert comments.close_reason(comment) == reason


def test_a_statement_needs_a_zone():
    with pytest.raises(InputError, match="--time-zone"):
        read(FILES["mt4_statement"], platform_zone=None)


def test_a_deal_in_part_finds_its_position_by_its_profit():
    reading = mt5(
        f"""
{T}10:00:00|1|EURUSD|buy|1|1.1000|||{T}12:00:00|1.1040|0|0|400
{T}10:01:00|2|EURUSD|buy|1|1.1010|||{T}13:00:00|1.1030|0|0|200
{T}09:00:00|3|EURUSD|buy|1|1.0900|||{T}10:30:00|1.1000|0|0|1000""",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}10:01:00|2|EURUSD|buy|in|1|1.1010|2|0|0|0|0|0|
{T}10:30:00|3|EURUSD|sell|out|1|1.1000|4|0|0|0|1000|1000|
{T}11:00:00|4|EURUSD|sell|out|0.5|1.1020|5|0|0|0|50|1050|
{T}11:30:00|5|EURUSD|sell|out|0.5|1.1030|6|0|0|0|150|1200|
{T}12:00:00|6|EURUSD|sell|out|0.5|1.1050|7|0|0|0|250|1450|
{T}13:00:00|7|EURUSD|sell|out|0.5|1.1040|8|0|0|0|150|1600|""",
    )
    assert told(reading, "ticket", "volume") == [
        *("open 3 1", "open 1 1", "open 2 1", "close 3 1", "close 2 0.5", "close 1 0.5", "close 1 0.5", "close 2 0.5")
    ]


def test_a_deal_that_fits_two_positions_is_given_to_neither():
    reading = mt5(
        "",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}10:01:00|2|EURUSD|buy|in|1|1.1000|2|0|0|0|0|0|
{T}11:00:00|3|EURUSD|sell|out|0.5|1.1020|5|0|0|0|100|100|""",
    )
    assert told(reading, "ticket", "amount")[-1] == "balance 100"
    assert reading.unread[0].text.endswith("#1? | #2?")


def test_a_netting_account_adds_to_and_reverses_one_position():
    reading = mt5(
        f"{T}10:00:00|1|EURUSD|buy|3|1.1000|||{T}12:00:00|1.1010|0|0|500",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}10:30:00|2|EURUSD|buy|in|1|1.1000|2|0|0|0|0|0|
{T}11:00:00|3|EURUSD|sell|in/out|3|1.1020|3|0|0|0|400|400|
{T}12:00:00|4|EURUSD|buy|out|1|1.1010|4|0|0|0|100|500|""",
        mode="Netting",
    )
    assert told(reading, "ticket", "side", "volume") == [
        *("open 1 buy 1", "open 2 buy 1", "close 1 buy 2", "open 3 sell 1", "close 3 sell 1")
    ]


def test_an_old_report_has_no_column_for_fees():
    old = MT5_ROWS.replace("|Fee", "").replace("|0.00|0.00|10 000", "|0.00|10 000").replace("-3.50|0.00", "-3.50")
    assert read(page(old.replace("-3.00|-0.50", "-3.50"))).events == read(page(MT5_ROWS)).events


def test_a_break_in_the_running_balance_gives_no_opening_balance():
    reading = read(page(MT5_ROWS.replace("9 996.50", "9 000.00")))
    assert "running balance" in reading.doubts[0]
    assert len(reading.snapshots) == 1


def test_the_orders_table_gives_the_lives_of_pending_orders():
    assert told(read(FILES["mt5_orders_history"]), "ticket", "order_type", "volume", "limit_price", "reason") == [
        *("place 101 limit 1", "place 103 stop_limit 0.05 1.104", "cancel 103 expired")
    ]


@pytest.mark.parametrize("login", ["5001.0", '"5,001"', "5\xa0001"])
def test_a_login_that_a_spreadsheet_formatted_is_the_same_login(login):
    assert read(made_up.MT4_TRADES.replace("5001", login)).events == read(made_up.MT4_TRADES).events


def test_a_table_that_lacks_a_column_says_which():
    with pytest.raises(InputError, match="needs the column position_id"):
        read(made_up.MT5_DEALS.replace("PositionID", "Other"))


@pytest.mark.parametrize(("comment", "reason"), [("", None), ("~my robot", "client")])
def test_only_an_mt4_statement_with_comments_says_that_the_client_closed(comment, reason):
    rows = f"""{MT4_HEADING}\
7{comment}|{T}10:00:00|buy|0.20|eurusd|1.1000|0|0|{T}10:30:00|1.1010|0|0|0|20
8|{T}10:00:00|buy|0.30|eurusd|1.1005|1.0990|0|{T}11:00:00|1.0990|0|0|0|-45"""
    assert [each.reason for each in read(page(rows)).events if each.kind == "close"] == [reason, reason]


def test_an_mt5_report_with_no_comments_does_not_say_why_a_position_closed():
    assert read(page(re.sub(r"\[sl 1\.\d+\]|robot|1111", "", MT5_ROWS))).events[-1].reason is None
