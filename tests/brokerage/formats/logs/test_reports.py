"""Confirmations, trade reports, the Manager's reports, and reports saved again. The files in `layouts` are made up."""

import csv
import io
import re
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

from brokerage.formats.logs.markup import html_rows
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone
from tests.brokerage.formats.logs.made_up import FILES, MT4_ROWS, page, read, told, workbook

LAYOUTS = Path(__file__).parent / "layouts"
T, BEFORE = "2024.03.05 ", "2024.02.28 "
MT4_DAY, MT5_DAY, HOLDINGS = "mt4_daily_confirmation.htm", "mt5_daily_confirmation.html", "mt5_trade_report.html"
CLOSED, RAW, STATEMENT = "mt4_manager_closed_trades.htm", "mt4_manager_raw_report.htm", "mt4_statement_gbk_blanks.htm"
PAGES = (MT4_DAY, MT5_DAY, HOLDINGS, CLOSED, RAW, STATEMENT, "mt5_netting_reversal.html")


def layout(name):
    return read((LAYOUTS / name).read_bytes(), name)


def rows_of(name):
    return "\n".join("|".join(row.cells) for row in html_rows(Source.of_path(LAYOUTS / name)))


def states(reading):
    return [
        (f"{each.snapshot_at:%m-%d %H:%M}", each.balance, [f"{held.ticket} {held.volume}" for held in each.holdings])
        for each in reading.snapshots
    ]


def period(reading):
    return reading.shows_money and f"{reading.first_time:%m-%d %H:%M:%S} to {reading.last_time:%m-%d %H:%M:%S}"


def content(reading):
    events = [replace(event, comment="") for event in reading.events]
    return events, reading.snapshots, reading.unread, reading.first_time, reading.shows_money


@pytest.mark.parametrize(
    ("name", "format", "logins", "trades", "result"),
    [
        (MT4_DAY, "mt4_confirmation", "7004", 2, "-80.50"),
        (MT5_DAY, "mt5_confirmation", "7003", 1, "-113.50"),
        (CLOSED, "mt4_manager_closed_trades", "7008 7009", 2, "1069.20"),
        (RAW, "mt4_manager_raw_report", "7008 7009", 2, "1069.20"),
        (STATEMENT, "mt4_statement", "7005", 1, "-12.70"),
        ("mt4_statement_saved_by_excel.xlsx", "mt4_statement", "7005", 1, "-12.70"),
        ("mt5_history_no_positions.xlsx", "mt5_report_xlsx", "7002", 3, "90"),
        ("mt5_netting_reversal.html", "mt5_report_html", "7007", 3, "-60.00"),
    ],
)
def test_each_layout_is_read_in_full(name, format, logins, trades, result):
    reading = layout(name)
    assert (reading.format, reading.unread) == (format, [])
    assert {event.login for event in reading.events} == set(logins.split())
    assert (reading.figures["closed_trades"], reading.figures["closed_result"]) == (trades, result)


def test_a_workbook_has_no_code_page_to_doubt(preview_of):
    assert preview_of((LAYOUTS / "mt5_history_no_positions.xlsx").read_bytes())["doubts"] == []


def as_text(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(row.split("|") for row in rows.splitlines())
    return text.getvalue()


def as_excel_saves(rows):
    """With a margin, typed numbers and dates, and empty rows."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "For the complaints desk")
        for number, row in enumerate(rows.splitlines(), 1):
            for column, cell in enumerate(row.split("|"), 1):
                if re.fullmatch(r"\d{4}\.\d\d\.\d\d [\d:]{8}", cell):
                    sheet.write_datetime(2 * number, column, datetime.fromisoformat(cell.replace(".", "-")))
                elif cell:
                    sheet.write(2 * number, column, float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell)
    return data.getvalue()


def german(rows):
    rows = re.sub(r"(\d{4})\.(\d\d)\.(\d\d)", r"\3-\2-\1", rows)
    return re.sub(r"(\d\d)-(\d\d)-(\d{4})", r"\1.\2.\3", re.sub(r"(?<=\d)\.(?=\d+(?:[|%\n]| /|$))", ",", rows))


def translated(rows):
    """Every label and heading in other letters. The values stay English, as in MetaTrader."""
    letters = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопщрстувшжыз")
    rows = re.sub(r"(?m)(?:^|(?<=\|))[A-Z][^|\d\n]*:", lambda label: label[0].translate(letters), rows)
    lines = [line if re.search(r"\d", line) else line.translate(letters) for line in rows.splitlines()]
    return "\n".join(lines).replace("March", "Март")


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize(
    "saved",
    [
        as_excel_saves,
        lambda rows: as_text(f"A title\n\n{rows}", ",").encode("utf-8-sig"),
        lambda rows: as_text(german(rows), ";"),
        lambda rows: as_text(re.sub(r"2024\.03\.(\d\d)", r"\1-Mar-2024", rows), "\t").encode("utf-16"),
        lambda rows: as_text(re.sub(r"(?m)^[^|\n]*\|", r"\g<0>|", rows), ","),
        lambda rows: page(translated(rows)).encode("cp1251"),
    ],
    ids=["excel", "commas", "german", "tabs", "empty column", "translated"],
)
def test_a_report_reads_alike_however_it_is_saved(name, saved):
    assert content(read(saved(rows_of(name)))) == content(layout(name))


@pytest.mark.parametrize("name", PAGES)
def test_a_report_that_is_cut_short_or_lacks_a_row_says_so(name):
    lines = rows_of(name).splitlines()
    records = [index for index, line in enumerate(lines) if re.search(r"\|(buy|sell)\|(?!.* / )", line)]
    cut = read(page("\n".join(lines[: records[-1] + 1])))
    assert "cut short" in " ".join(cut.doubts)
    assert not cut.snapshots
    del lines[records[2 % len(records)]]
    assert "rows are missing" in " ".join(read(page("\n".join(lines))).doubts)


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("cell", ["symbol", "volume"])
def test_a_row_with_an_error_cell_is_not_read(name, cell):
    value = r"(?i:eurusd|xauusd)" if cell == "symbol" else r"(?:1\.00|0\.50|0\.10?)"
    rows = re.sub(rf"(?m)(^|\|){value}\|", r"\1#REF!|", rows_of(name), count=1)
    assert "#REF!" in read(workbook(rows) if name not in (CLOSED, RAW) else as_excel_saves(rows)).unread[0].text


def test_a_text_file_that_ends_within_a_number_does_not_pass_it():
    text = as_text(rows_of(STATEMENT), ",")
    assert told(read(text[: text.index("-12.00") + 2])) == ["balance"]


def test_an_empty_profit_does_not_shift_the_columns_of_a_workbook():
    assert told(
        read(workbook(MT4_ROWS.replace("~#77 robot[sl]", "").replace("~Deposit", "").replace("-80.00", "")))
    ) == ["balance"]


def test_times_that_lost_their_seconds_are_doubted():
    assert "no seconds" in read(page(re.sub(r"( \d\d:\d\d):\d\d", r"\1", MT4_ROWS))).doubts[0]


def test_a_report_of_which_nothing_is_read_is_refused():
    with pytest.raises(InputError, match="none of its rows can be read"):
        read(page("\n".join(rows_of(CLOSED).replace("|1.00|", "|one|").splitlines())))


@pytest.mark.parametrize(("name", "after"), [(MT4_DAY, "4919.50"), (MT5_DAY, "4886.50")])
def test_a_confirmation_is_whole_for_its_day_on_the_servers_clock(name, after):
    reading = read((LAYOUTS / name).read_bytes(), zone=parse_zone("Europe/Athens"))
    assert period(reading) == "03-04 22:00:00 to 03-05 21:59:59"
    assert (states(reading), reading.doubts) == ([("03-04 21:59", 5000, []), ("03-05 21:59", Decimal(after), [])], [])


def test_an_mt4_confirmation_does_not_say_why_a_position_closed():
    assert {event.reason for event in layout(MT4_DAY).events} == {None}


def test_a_name_is_no_currency():
    assert read(page(rows_of(MT4_DAY).replace("Alex Example", "BOB"))).figures["currency"] == ""


def test_what_was_opened_before_the_day_is_a_holding():
    reading = read(page(rows_of(MT4_DAY).replace(f"{T}10:00:30", f"{BEFORE}10:00:30")))
    assert told(reading, "ticket") == ["close 9301", "open 9302", "close 9302"]
    assert states(reading)[0] == ("03-04 23:59", 5000, ["9301 1.00"])
    assert period(reading) == "03-05 00:00:00 to 03-05 23:59:59"


def test_the_rest_of_an_older_position_continues_it_though_no_comment_says_so():
    rest = f"9305|{BEFORE}10:00:30|buy|0.40|eurusd|1.08500|0|0||1.08500|0.00|0.00|0.00"
    rows = rows_of(MT4_DAY).replace(f"{T}10:00:30", f"{BEFORE}10:00:30").replace("No transactions", rest)
    reading = read(page(rows))
    assert told(reading, "ticket", "continues")[:2] == ["close 9301", "open 9305 9301"]
    assert [held for *_, held in states(reading)] == [["9301 1.40"], ["9305 0.40"]]


@pytest.mark.parametrize(("title", "start"), [("7004: Monthly Statement", "03-01 00:00:00"), ("", "03-05 10:05:02")])
def test_a_monthly_statement_has_no_previous_balance(title, start):
    rows = rows_of(MT4_DAY).replace("Previous Ledger Balance:|5000.00", "").replace("March 5", "March 31")
    reading = read(page(rows).replace("<body>", f"<title>{title}</title><body>"))
    assert period(reading) == f"{start} to 03-31 23:59:59"
    assert [balance for _, balance, _ in states(reading)] == [5000, Decimal("4919.50")]


@pytest.mark.parametrize("name", [MT4_DAY, MT5_DAY])
def test_a_day_with_no_rows_still_gives_its_balance(name):
    rows = re.sub(r"(?m)^.*\|(buy|sell)\|.*$", "No transactions", rows_of(name))
    reading = read(page(re.sub(r"-80.50|-113.50", "0.00", re.sub(r"4919.50|4 886.50", "5000.00", rows))))
    assert (reading.format, reading.events, reading.doubts) == (layout(name).format, [], [])
    assert states(reading) == [("03-04 23:59", 5000, []), ("03-05 23:59", 5000, [])]


def test_a_confirmation_that_does_not_add_up_is_whole_for_no_time():
    reading = read(page(rows_of(MT4_DAY).replace("|50.00", "|5.00")))
    assert (period(reading), reading.first_time, len(reading.snapshots)) == (False, None, 1)


def mt5_day(deals, positions="No transactions", orders="No transactions", balance="5000"):
    return read(
        page(f"""
A/C No: 7003|Name: Alex Example|Currency: USD|{T}23:59
Open Time|Ticket|Type|Size|Item|Price|Order|Comment|Entry|Commission|Fee|Swap|Profit
{deals.strip()}
Open Time|Ticket|Type|Size|Item|Price|S / L|T / P|Market Price|Swap|Profit
{positions}
Open Time|Ticket|Type|Size|Item|Price|S / L|T / P|Market Price|Comment
{orders}
Closed Trade P/L:|0||Previous Ledger Balance:|5000
Deposit/Withdrawal:|0||Previous Equity:|5000
Total Credit Facility:|0||Balance:|{balance}
Round Commission:|0||Equity:|{balance}
Instant Commission:|0||Floating P/L:|0""")
    )


def test_an_mt5_confirmation_closes_part_of_an_older_position():
    reading = mt5_day(
        f"""
{T}09:00:00|1|balance|||||Deposit||0|0|0|100.00
{T}10:00:00|2|sell|0.40|EURUSD|1.08137|12||out|0|0|0|54.80""",
        f"{BEFORE}10:00:00|7|buy|0.60|EURUSD|1.08000|0|0|1.08|0|0",
        f"{BEFORE}11:00:00|8|buy limit|1 / 0|EURUSD|1.07000|0|0|1.08|filled by hand",
        balance="5154.80",
    )
    assert (told(reading, "ticket", "amount"), reading.doubts) == (["balance 100.00", "close 7 54.80"], [])
    assert [held for *_, held in states(reading)] == [["7 1.00", "8 1"], ["7 0.60", "8 1"]]


def test_the_close_of_a_position_that_it_never_lists_is_not_given_to_another():
    reading = mt5_day(
        f"""
{T}09:00:00|1|buy|1|EURUSD|1.08100|11||in|0|0|0|0
{T}10:00:00|2|sell|1|EURUSD|1.08200|12||out|0|0|0|731.10
{T}11:00:00|3|sell|1|EURUSD|1.08300|13||out|0|0|0|200.00""",
        balance="5931.10",
    )
    assert told(reading, "ticket", "amount") == ["open 11", "balance 731.10", "close 11 200.00"]
    assert (len(reading.unread), len(reading.snapshots)) == (1, 1)


def test_a_lost_opening_that_cost_nothing_is_noticed():
    reading = mt5_day("No transactions", f"{T}10:00:00|7|buy|0.60|EURUSD|1.08000|0|0|1.08|0|0")
    assert not period(reading)
    assert "do not lead to the positions" in reading.doubts[0]


def test_a_brokers_own_order_of_columns_and_merged_cells():
    own = re.sub(r"(?m)^(2024[^|]*|Open Time)\|([^|]*)\|", r"\2|\1|", rows_of(MT5_DAY))
    own = re.sub(r"\|([^|]*)\|(in|out|Entry)\|", r"|\2|\1|", own)
    merged = re.sub(r"\|(in|out|Entry)\|", r"||\1|", rows_of(MT5_DAY))
    assert content(read(page(own))) == content(read(workbook(merged))) == content(layout(MT5_DAY))


def test_a_trade_report_is_a_snapshot_and_is_whole_for_no_time():
    reading = layout(HOLDINGS)
    assert states(reading) == [("03-05 15:00", 1000, ["9001 0.1", "9002 0.02", "9003 0.1"])]
    assert (reading.snapshots[0].login, reading.snapshots[0].holdings[0].stop_loss) == ("7001", Decimal("1.083"))
    assert (told(reading, "ticket"), period(reading), reading.first_time) == (["place 9003"], False, None)


@pytest.mark.parametrize("name", [CLOSED, RAW])
def test_a_managers_report_is_whole_for_no_time_and_gives_no_balance(name):
    reading = layout(name)
    assert (period(reading), reading.snapshots, len(reading.doubts)) == (False, [], 1)


@pytest.mark.parametrize(("name", "level"), [(CLOSED, None), (RAW, Decimal("1.084"))])
def test_only_the_raw_report_knows_a_level(name, level):
    [stopped] = (event for event in layout(name).events if event.reason == "stop_loss")
    assert (stopped.login, stopped.stop_loss) == ("7008", level)


def test_the_raw_report_as_the_manager_writes_it_in_text():
    rows = rows_of(RAW).replace("|cancelled", "||||||cancelled").replace("|[sl]", "|a|b[sl]")
    rows = rows.replace("Deposit|5 000.00||Deposit", f"Deposit{'|' * 16}5000.00||Deposit")
    reading = read(rows.replace("|", ";").replace("\n", ";\n"))
    assert (content(reading), reading.doubts) == (content(layout(RAW)), layout(RAW).doubts)


def test_a_statement_with_no_currency_still_gives_its_balance():
    reading = read(FILES["mt4_statement"].replace(b"Currency: USD", b""))
    assert [(each.login, each.currency, each.balance) for each in reading.snapshots] == [
        *(("5001", "", 0), ("5001", "", 9913))
    ]


@pytest.mark.parametrize(("beside", "reason"), [("looks wrong", None), ("[sl]", "stop_loss")])
def test_a_note_beside_a_row_does_not_make_it_the_clients_own_close(beside, reason):
    reading = read(as_excel_saves(rows_of(STATEMENT).replace("|-12.00", f"|-12.00|{beside}")))
    assert [event.reason for event in reading.events if event.kind == "close"] == [reason]
