import csv
import io
import random
import re
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from brokerage.formats.collect import collect_log
from brokerage.formats.logs.trade_tables.layouts import data_file
from brokerage.formats.logs.trade_tables.words import heading_of
from brokerage.market.errors import InputError
from tests.brokerage.formats.logs import made_up_tables as made
from tests.brokerage.formats.logs.made_up_tables import MAPPING, TABLES, UNKNOWN

DAMAGE = ("", "0", "-1", "1e99", "²", "9" * 30, '"', "Total", "Buy Limit", "Deposit", "profit", "to #101", "1970", "\n")
FTMO_HEADER, FTMO_ROW = made.FTMO.splitlines()


@pytest.fixture
def log_of(readings_of):
    def read(text, name="trades.csv", **options):
        [reading] = readings_of(text, name, **options)
        return collect_log(reading)

    return read


def closes(log):
    return [event for event in log.events if event.kind == "close"]


def doubted(preview, words):
    return any(words in doubt for doubt in preview["doubts"])


def kept(log, words):
    return {line.line for line in log.unread if words in line.text}


def ftmo(*rows):
    return "\n".join((FTMO_HEADER, *rows)) + "\n"


@pytest.mark.parametrize("format", TABLES)
def test_each_layout_gives_the_same_trade(preview_of, log_of, format):
    preview, [close] = preview_of(TABLES[format]), closes(log_of(TABLES[format]))
    assert (preview["format"], preview["kind"], preview["closed_trades"]) == (format, "statement", 1)
    assert Decimal(preview["closed_result"]) == -80
    assert f"{close.time:%F %T}" == "2024-03-05 10:10:00"
    assert (close.symbol, close.side, close.volume, close.price) == ("EURUSD", "buy", 1, Decimal("1.0993"))
    assert not doubted(preview, "rows are missing")


@pytest.mark.parametrize("format", TABLES)
def test_each_layout_is_read_as_a_european_spreadsheet_saves_it(log_of, format):
    def as_saved(cell):
        return cell.replace(".", ",") if cell.count(".") == 1 and ":" not in cell and cell[-1] != "]" else cell

    text, delimiter = io.StringIO(), ";" if format.startswith("mql5") else ","
    rows = [[*map(as_saved, row), ""] for row in csv.reader(TABLES[format].splitlines(), delimiter=delimiter)]
    spaced = [each for row in rows for each in (row, ["", ""])]
    csv.writer(text, delimiter=";").writerows([["Made-up history"], *(["", *row] for row in spaced)])
    saved = log_of(text.getvalue().replace("Unr, P", "Unr. P").encode("utf-16"))
    assert saved.events == log_of(TABLES[format]).events


@pytest.mark.parametrize(
    ("format", "reason"),
    [
        *((format, "stop_loss") for format in ("matchtrader_closed_positions", "fxblue_orders", "mt5_api_deals")),
        *((format, None) for format in ("ftmo_journal", "ctrader_statement", "mt5_positions")),
    ],
)
def test_a_reason_is_given_only_where_the_table_gives_it(log_of, format, reason):
    assert closes(log_of(TABLES[format]))[0].reason == reason


def test_a_comment_without_a_mark_and_an_unknown_word_do_not_make_a_close_the_clients(log_of):
    assert closes(log_of(made.MYFXBOOK.replace("[sl]", "my robot")))[0].reason is None
    assert closes(log_of(made.MATCH_TRADER.replace(",SL", ",Partial")))[0].reason is None
    assert closes(log_of(made.API_DEALS.replace(",101,4,", ",101,7,").replace("[sl 1.09950]", "x")))[0].reason is None


def test_the_api_numbers_its_reasons_as_the_terminal_does(preview_of):
    assert preview_of(made.API_DEALS.replace(",101,4,", ",101,6,"))["stop_outs"] == 1
    assert preview_of(made.API_DEALS.replace(",101,4,", ",101,5,"))["stop_outs"] == 0


def test_the_api_counts_its_seconds_on_the_servers_clock(log_of):
    log = log_of(made.API_DEALS, platform_zone=ZoneInfo("Europe/Athens"))
    assert f"{closes(log)[0].time:%T.%f}" == "08:10:00.450000"


def test_milliseconds_that_a_spreadsheet_rounded_give_way_to_the_seconds(log_of):
    [close] = closes(log_of(made.API_DEALS.replace("1709633400450", "1.70963E+12")))
    assert (f"{close.time:%T}", close.whole_second) == ("10:10:00", True)


def test_only_a_list_of_all_deals_is_whole(log_of):
    assert [format for format, text in TABLES.items() if log_of(text).shows_money] == ["mt5_api_deals"]
    of_one_symbol = "".join(line for line in made.API_DEALS.splitlines(keepends=True) if "Deposit" not in line)
    assert not log_of(of_one_symbol).shows_money


def test_a_net_profit_is_taken_apart(log_of):
    [close] = closes(log_of(made.MYFXBOOK.replace("0,0,-8.0,-80.00", "-7,-1.5,-8.0,-88.50")))
    assert (close.amount, close.commission, close.swap) == (-80, -7, Decimal("-1.5"))


def test_what_a_table_lacks_is_not_made_up(log_of):
    log = log_of(made.CTRADER)
    assert [event.kind for event in log.events] == ["balance", "close"]
    assert (closes(log)[0].commission, closes(log)[0].swap) == (None, None)
    assert kept(log, "opening time is not given") == kept(log, "includes commission or swap") == {3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (made.MYFXBOOK, "only to the minute"),
        (made.MYFXBOOK.replace(":00,", ":00:00,").replace(":10,", ":10:00,"), "minute"),
        (ftmo(FTMO_ROW.replace("10:10:00", "10:10")), "only to the minute"),
        (ftmo(*(FTMO_ROW.replace("101", f"1{n}", 1).replace("10:00:30", f"9:0{n}:00") for n in range(9))), "minute"),
        (made.POSITIONS, "average of several deals"),
        (made.FX_BLUE.replace(",-80,0,1.0995", ",-85,0,1.0995"), "do not add up to the net"),
        (ftmo(FTMO_ROW.replace("buy,1,", "buy,100000,")), "may be in units"),
        (ftmo(FTMO_ROW.replace(",0,0,-80", ",0,7,-80")), "its sign may be wrong"),
        (ftmo(FTMO_ROW, FTMO_ROW.replace("101", "101000000000000001", 1)), "stands in several rows"),
        (ftmo(FTMO_ROW, FTMO_ROW.replace("10:10:00", "10:12:07")), "stands in several rows"),
    ],
)
def test_a_row_that_leaves_something_open_counts_and_is_also_kept_for_an_officer(preview_of, log_of, text, words):
    log = log_of(text)
    assert len(closes(log)) == preview_of(text)["closed_trades"] > 0
    assert {close.line for close in closes(log)} <= kept(log, words)
    assert doubted(preview_of(text), words)


def test_a_time_in_the_repeated_hour_is_kept_for_an_officer(log_of):
    text = ftmo(FTMO_ROW.replace("2024-03-05 10", "2024-10-27 03"))
    assert kept(log_of(text, zone=ZoneInfo("Europe/Athens")), "clock repeats") == {2}


def test_made_up_tickets_differ_and_are_the_same_in_another_export(log_of):
    header, row, deposit = made.SIGNAL.splitlines()
    later = row.replace("10:10:00", "10:30:00")
    first = closes(log_of("\n".join((header, row, row, deposit))))
    second = closes(log_of("\n".join((header, later, row.replace("1.10010", "1.1001"), row))))
    assert [close.ticket for close in first] == [close.ticket for close in second[:2]]
    assert len({close.ticket for close in second}) == 3
    assert closes(log_of(made.SIGNAL, login="1"))[0].ticket != closes(log_of(made.SIGNAL, login="2"))[0].ticket


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.09930000", "#VALUE!", "is not a number"),
        ("-80.00000000", "", "nothing stands for"),
        ("buy", "hold", "not known as a buy"),
        ("10:10:00", "09:10:00", "closes before it opens"),
        (" 10:10:00", "", "no time of day"),
        ("102", "1.02E+17", "rounded"),
        ("-80.00000000", "-1,080.00", "16 cells"),
        ("00000000,-8,570", "", "cut short"),
        ("EURUSD", "#REF!", "spreadsheet's error"),
        ("102", "101", "repeats line 2"),
    ],
)
def test_a_bad_row_is_kept_with_its_cause(log_of, old, new, cause):
    log = log_of(ftmo(FTMO_ROW, FTMO_ROW.replace("101", "102", 1).replace(old, new, 1)), login="5001")
    assert ([close.ticket for close in closes(log)], kept(log, cause)) == (["101"], {3})
    assert all(line.login == "5001" and line.time for line in log.unread)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ftmo(FTMO_ROW.replace("buy", "hold")), "line 2: no row can be read as FTMO's trading journal: 'hold'"),
        (ftmo(FTMO_ROW.replace("2024-03-05", "05/03/2024")), "line 2: .* --date-order"),
        (made.SIGNAL.replace("[sl]", '"[sl]'), "line 2: .*a quote is opened"),
        (made.CTRADER.replace("ID,Time (UTC+2)", "ID,Time (UTC+3)"), "several zones"),
        (made.CTRADER.replace("Balance USD", "Balance EUR"), "in EUR and USD"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(log_of, text, cause):
    with pytest.raises(InputError, match=cause):
        log_of(text)


def test_a_date_order_that_only_the_layout_gives_is_a_doubt_and_the_files_own_dates_come_first(preview_of):
    assert doubted(preview_of(made.MATCH_TRADER), "read as dmy")
    proven = preview_of(made.MATCH_TRADER.replace("05/03/2024 10:00", "02/29/2024 10:00"))
    assert (proven["last_time"][:10], doubted(proven, "read as")) == ("2024-05-03", False)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (made.MATCH_TRADER.replace("-80.00,\n", "-95.00,\n"), "-80.00 for Profit, but line 3 prints -95.00"),
        (made.CTRADER.replace(",0,-80.00,0,", ",0,-90.00,0,"), "for Realised P&L, but line 12 prints -90.00"),
        (
            made.CTRADER.replace(",,,,,,-80.00,", "EURUSD,Buy,05 Mar 2024 13:00:00.1,1.1,1.1,1 Lots,0,1 900.00"),
            "running balance does not add up at line 4",
        ),
    ],
)
def test_printed_totals_are_checked(preview_of, text, doubt):
    assert doubted(preview_of(text), doubt)


def test_a_login_in_the_files_name_is_used_with_a_doubt_unless_one_is_stated(preview_of):
    name = "CLOSED_POSITIONS_5001_1709633400000.csv"
    named, stated = preview_of(made.MATCH_TRADER, name), preview_of(made.MATCH_TRADER, name, login="7")
    assert (named["logins"], stated["logins"]) == (["5001"], ["7"])
    assert doubted(named, "taken from the file's name")
    assert doubted(stated, "name has the login 5001")
    assert preview_of(made.FX_BLUE.replace(",5001", ",main"), login="7")["logins"] == ["7"]


def test_open_trades_and_orders_are_no_closed_trades(log_of):
    section = "\nOpen Trades\nTags,Ticket,Open Date,Symbol,Action,Lots,Open Price,TP,SL,Profit\n"
    myfxbook = made.MYFXBOOK + section + ",103,03/05/2024 11:00,EURUSD,Sell,0.2,1.1,0,0,-5\n"
    fx_blue = made.FX_BLUE + "".join(
        f"{state},{ticket},EURUSD,0.2,{kind},1.1,1.2,2024/03/05 11:00:00,1970/01/01 00:00:00,,,-5,0,0,-5,0,0,,5001\n"
        for state, ticket, kind in (("Open position", 103, "Sell"), ("Pending order", 104, "Buy Stop"))
    )
    assert [(each.kind, each.ticket) for each in log_of(myfxbook).events[2:]] == [("close", "101"), ("open", "103")]
    assert [(each.kind, each.ticket) for each in log_of(fx_blue).events[3:]] == [("open", "103"), ("place", "104")]
    assert not log_of(fx_blue).unread


def test_match_traders_open_positions_are_opened_and_their_total_is_no_row(log_of):
    log = log_of(
        "ID,Symbol,Open Time,Volume,Side,Open Price,Current Price,Stop Loss,Take Profit,Swap,Commission,Profit\n"
        "W7,EURUSD,14/03/2024 14:30:32,0.5,SELL,1.1,1.1001,0,0,0,0,-5.00\nTotal,,,,,,,,,0,0,-5.00\n"
    )
    assert ([(event.kind, event.ticket) for event in log.events], log.unread) == ([("open", "W7")], ())


def test_a_section_that_is_not_known_is_kept_and_not_read_under_the_header_before_it(log_of):
    header, row = made.CTRADER.splitlines()[1:3]
    log = log_of(f"{made.CTRADER}\nPositions\n{header.replace('Closing', 'Latest')}\n{row}\n")
    assert (len(closes(log)), kept(log, "kind that is not read")) == (1, {18, 19})


def test_rows_above_the_header_do_not_pass_for_a_title(log_of):
    log = log_of(f"{UNKNOWN.replace(',', '.').replace(';', ',')}\n{made.FTMO}")
    assert kept(log, "kind that is not read") == {3, 4}


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_currency_and_a_zone_are_found_in_a_heading_of_any_case(preview_of, case):
    preview = preview_of(case(made.CTRADER))
    assert (preview["closed_trades"], preview["currency"], preview["last_time"][11:16]) == (1, "USD", "10:10")


@pytest.mark.parametrize("format", TABLES)
def test_damage_gives_a_reading_or_a_refusal_and_nothing_else(log_of, format):
    chance, outcomes = random.Random(format), set()
    for _ in range(60):
        cells = re.split(r"([,;\n])", TABLES[format])
        for _ in range(chance.randint(1, 3)):
            cells[chance.randrange(len(cells))] = chance.choice((*DAMAGE, chance.choice(cells)))
        try:
            log = log_of("".join(cells))
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(len(event.ticket) <= 20 or event.ticket in "".join(cells) for event in log.events)
    assert outcomes == {"read", "refused"}


def test_only_booked_payments_count_and_a_withdrawal_takes_money(log_of):
    log = log_of(
        "Type,Time,Amount,Status,Payment gateway,Details\n"
        "Withdrawal,15/03/2024 09:00:01,200.00,Done,Card,\nDeposit,14/03/2024 09:00:01,900.00,Rejected,Card,\n"
    )
    assert ([event.amount for event in log.events], kept(log, "'Rejected'")) == ([-200], {3})


def test_headings_are_read_in_other_languages(preview_of):
    spanish = preview_of(
        '"Símbolo","Dirección de apertura","Hora de cierre (UTC-5)","Precio de entrada","Precio de cierre",'
        '"Cantidad de Cierre","€ neto","Saldo €"\nEURUSD,Venta,25/03/2024 05:10:00.501,1.1,1.09,0.02 Lotes,20,120\n'
    )
    assert (spanish["currency"], spanish["last_time"]) == ("EUR", "2024-03-25T10:10:00.501Z")
    finnish = "Tunnus,Avaus,Tyyppi,Määrä,Symboli,Hinta,SL,TP,Sulku,Hinta,Swap,Palkkio,Voitto,Pipit,Kesto"
    by_order = preview_of(f"{finnish}\n{FTMO_ROW}")
    assert (by_order["closed_result"], doubted(by_order, "by their order")) == ("-80", True)
    with pytest.raises(InputError, match="format is not known"):
        preview_of(f"{finnish.replace('Swap,Palkkio', 'Palkkio,Swap')}\n{FTMO_ROW}")


def test_no_translation_stands_for_two_headings():
    meanings = {}
    for heading, others in data_file("words.toml")["headings"].items():
        for other in (heading, *others):
            assert meanings.setdefault(heading_of(other).key, heading) == heading


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (made.FTMO.replace("Profit", "Outcome"), "Line 1 is nearest .* FTMO's trading journal, but lacks: Profit\\."),
        (
            made.CTRADER.replace("Closing price", "Exit")[:200],
            "Line 2 .* cTrader's statement, but lacks: Closing price",
        ),
        ("time,bid\n2024-03-05 10:00:00,1.1\n", "a table of ticks, but lacks: ask"),
        (UNKNOWN, "map its columns"),
    ],
)
def test_an_unknown_table_names_the_nearest_layout_and_what_it_lacks(preview_of, text, words):
    with pytest.raises(InputError, match=f"format is not known.*{words}"):
        preview_of(text)


def test_a_mapping_reads_its_own_header_and_no_other(log_of):
    log = log_of(UNKNOWN, mappings=(MAPPING,))
    assert [(each.ticket, each.side, each.commission, each.reason) for each in closes(log)] == [
        ("Q-101", "buy", -7, "stop_loss"),
        ("Q-102", "sell", Decimal("-3.5"), None),
    ]
    with pytest.raises(InputError, match="format is not known"):
        log_of(UNKNOWN.replace(";How", ";How;Financing"), mappings=(MAPPING,))


def test_units_become_lots_only_by_the_instruments_own_size(log_of):
    columns = {"units" if field == "volume" else field: name for field, name in MAPPING["columns"].items()}
    text, mappings = UNKNOWN.replace("K;1,00", "K;20000"), (MAPPING | {"columns": columns},)
    assert closes(log_of(text, mappings=mappings, contract_sizes={"EURUSD": Decimal(10_000)}))[0].volume == 2
    with pytest.raises(InputError, match="size of a lot of EURUSD is not known"):
        log_of(text, mappings=mappings)


def test_a_mapping_joins_a_date_and_a_time_that_stand_apart(log_of):
    text = UNKNOWN.replace(";Out;", ";Day;Out;").replace("10;2024-03-05 ", "10;2024-03-06;")
    apart = {"header": [*MAPPING["header"], "Day"], "columns": MAPPING["columns"] | {"close_date": "Day"}}
    assert f"{closes(log_of(text, mappings=(MAPPING | apart,)))[0].time:%F %T}" == "2024-03-06 10:10:00"
