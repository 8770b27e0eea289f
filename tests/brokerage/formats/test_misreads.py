"""Files that must not pass for something else. All data here is made up."""

import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from brokerage.market.errors import InputError
from tests.brokerage.formats.logs.made_up import MT4_TRADES, MT5_DEALS_HEADING, MT5_ROWS, PLAIN, page, workbook

LAYOUTS = Path(__file__).parent / "logs" / "layouts"


def accounts_workbook(result):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["login", "currency", "balance"])
        sheet.write_row(1, 0, ["5001", "USD"])
        sheet.write_formula(1, 2, "=1/0", None, result)
    return data.getvalue()


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"])
def test_an_error_cell_refuses_a_workbook(preview_of, error):
    with pytest.raises(InputError, match="spreadsheet's error") as refusal:
        preview_of(accounts_workbook(error), "accounts.xlsx")
    assert (refusal.value.line, refusal.value.place) == (2, "balance")


def test_a_formula_counts_only_with_its_result(preview_of):
    assert preview_of(accounts_workbook(12.5), "accounts.xlsx")["first_rows"][0]["balance"] == "12.5"
    with pytest.raises(InputError, match="UNCALCULATED"):
        preview_of(accounts_workbook(""), "accounts.xlsx")


def test_an_error_cell_of_a_workbook_with_shared_strings(preview_of):
    content = (LAYOUTS / "accounts_error_cell.xlsx").read_bytes()
    assert b't="e"' in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    with pytest.raises(InputError, match="#DIV/0!"):
        preview_of(content, "accounts.xlsx")


@pytest.mark.parametrize("error", ["#N/A", "#¡REF!", "#ДЕЛ/0!", "#NOM?", "########", "Err:502"])
@pytest.mark.parametrize("table", ["login,currency,group\n5001,USD,EURUSD\n", PLAIN, MT4_TRADES])
def test_an_error_is_no_name_of_a_group_or_a_symbol(preview_of, table, error):
    with pytest.raises(InputError, match="spreadsheet's error"):
        preview_of(table.replace("EURUSD", error))


def test_a_symbol_may_begin_with_a_hash_and_a_comment_may_say_anything(preview_of):
    assert preview_of(MT4_TRADES.replace("EURUSD", "#INTC").replace("[sl]", "#N/A"))["symbols"] == ["#INTC"]


MT4_TEST = """
#|Время|Тип|Ордер|Объём|Цена|S / L|T / P|Прибыль|Баланс
1|2024.03.05 10:00|buy|1|0.10|1.08500|1.08400|0.00000|
2|2024.03.05 10:05|s/l|1|0.10|1.08400|1.08400|0.00000|-10.00|9990.00
"""
MT5_DEALS = MT5_ROWS[MT5_ROWS.index(MT5_DEALS_HEADING) :]
INPUTS = "|||Lots=0.1\n" * 400


@pytest.mark.parametrize(
    "content",
    [
        (LAYOUTS / "mt5_tester_report.html").read_bytes(),
        page(MT4_TEST).encode("cp1251"),
        page(MT5_DEALS).replace("<body>", "<title>Strategy Tester: Robot</title><body>"),
        workbook(f"策略测试报告\nMade-Up (Build 4200)\n{INPUTS}{MT5_DEALS}"),
        workbook(f"Período:|||H1 (2024.03.01 - 2024.03.06)\n{INPUTS}{MT5_DEALS}"),
        workbook(MT5_DEALS.replace("|50|", "|1|")),
        f"Testbericht\nMade-Up (Build 4200)\n{MT5_DEALS}".replace("|", ";"),
    ],
    ids=range(7),
)
def test_a_backtest_is_refused_in_any_language(preview_of, content):
    with pytest.raises(InputError, match="this is a backtest"):
        preview_of(content)


def test_a_real_account_may_have_the_first_deal_of_its_server(preview_of):
    assert preview_of(page(MT5_ROWS.replace("|50|", "|1|")))["closed_trades"] == 1


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("table", "kind"),
    [
        ("no,registered,login,name,currency\n1,2024-03-05 09:00:00,5001,Alex Example,USD\n", "accounts"),
        ("seen,ip,login,name\n2024-03-05 09:00:00,192.0.2.1,5001,Alex Example\n", "accounts"),
        ("id,start,end,kind,note\n1,2024-03-05 09:00:00,2024-03-05 09:10:00,outage,Feed was down\n", "incidents"),
    ],
)
def test_a_table_that_begins_with_a_time_is_no_journal(preview_of, table, kind, delimiter):
    preview = preview_of(table.replace(",", delimiter))
    assert (preview["kind"], preview["rows"]) == (kind, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,2024-03-05 09:00:00,5001,Alex Example\n", "format is not known"),
        ("1\t09:00:00\tkitchen\tThe kettle was on\n", "none names a login"),
        ("login,name,currency\n", "no row that can be read"),
    ],
)
def test_a_file_of_which_nothing_is_read_is_refused(preview_of, content, cause):
    with pytest.raises(InputError, match=cause):
        preview_of(content, "20240305.log")


def test_a_row_of_totals_is_no_account(preview_of):
    table = "name,login,currency,balance\nTotal,5001,EUR,10\nAlex Example,5002,USD,20\nTotal:,10003,,30\n"
    assert preview_of(table)["logins"] == ["5001", "5002"]
