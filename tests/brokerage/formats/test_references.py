"""All people here are made up."""

import pytest

from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone


@pytest.mark.parametrize(
    ("content", "kind", "cells"),
    [
        (
            "ID,First name,Surname,E-mail\n7,Zoë,Example,zoe@example.com\n",
            "clients",
            {"external_id": "7", "name": "Zoë Example", "email": "zoe@example.com"},
        ),
        (
            "Account No.;CCY;Leverage;Balance;Netting;Stop out\n1 001;usd;1:30;12.500,50;Yes;50%\n",
            "accounts",
            {"login": "1001", "currency": "USD", "leverage": "30", "balance": "12500.50"}
            | {"netting": "true", "stop_out_level": "50"},
        ),
        (
            'Symbol,Digits,Lot size,Swap long,Triple swap\nEURUSD,5,"100,000",-6.5,Wed\n',
            "instruments",
            {"symbol": "EURUSD", "digits": "5", "contract_size": "100000", "swap_long": "-6.5", "triple_swap_day": "2"},
        ),
        ("Holidays\nDate,Holiday\n25.12.2024,Christmas\n", "holidays", {"date": "2024-12-25", "name": "Christmas"}),
        (
            "Type,From,To\nError quote,2024-03-15 16:30,2024-03-15\n",
            "incidents",
            {"kind": "error_quote", "start": "2024-03-15T14:30:00.000Z", "end": "2024-03-15T21:59:59.999999Z"},
        ),
    ],
)
def test_a_table_gives_records_under_canonical_names_in_one_spelling(content, kind, cells, readings_of):
    [reading] = readings_of(content, zone=parse_zone("UTC+2"))
    assert (reading.kind, [record.cells for record in reading.items]) == (kind, [cells])


@pytest.mark.parametrize(
    ("heading", "cell", "name", "spelled"),
    [
        ("Margin mode", "CFD-Leverage", "margin_mode", "cfd_leverage"),
        ("CalcMode", "5", "margin_mode", "forex_no_leverage"),
        ("CalcMode", "1.0", "margin_mode", "futures"),
        ("trade_calc_mode", "SYMBOL_CALC_MODE_CFDINDEX", "margin_mode", "cfd_index"),
        ("Swap type", "Per cent", "swap_mode", "percent"),
        ("Retail class", "Major index", "retail_class", "major_index"),
        ("Swap currency", "eur", "swap_currency", "EUR"),
        ("Margin per lot", "1.250,50", "margin_per_lot", "1250.50"),
        ("Margin rate", "1 %", "margin_rate", "0.01"),
        ("Margin rate", "0,05", "margin_rate", "0.05"),
        ("Margin rate (%)", "5", "margin_rate", "0.05"),
        ("TickValue", "12,5", "tick_value", "12.5"),
        ("TickSize", "1E-05", "tick_size", "0.00001"),
        ("Bid mark-up (points)", "3", "bid_markup", "3"),
        ("Ask markup", "4.0", "ask_markup", "4"),
        ("Maximum spread", "50", "max_spread", "50"),
        ("Hedged margin", "Larger leg", "hedged_margin", "larger_leg"),
        ("Swap short", "-1.5", "swap_short", "-1.5"),
        ("Swap days", "1,1,3,1,1,0,0", "swap_days", "1 1 3 1 1 0 0"),
        ("Swap days", "[1.0, 1, 3,  1, 1,5, 0, 0]", "swap_days", "1 1 3 1 1.5 0 0"),
        (
            "Rolls",
            '"2020.04.20 22:59:45 = 3,00; 2020-05-19T20:00Z=-0.5;"',
            "rolls",
            "2020-04-20T20:59:45+00:00=3.00;2020-05-19T20:00:00+00:00=-0.5",
        ),
        ("Splits (UTC)", "2020-08-31=4", "splits", "2020-08-31T00:00:00+00:00=4"),
        ("Known from", "2024-03-15", "known_from", "2024-03-14T22:00:00.000Z"),
    ],
)
def test_a_symbol_and_one_setting_make_a_table_of_instruments(heading, cell, name, spelled, readings_of):
    [reading] = readings_of(f"Symbol;{heading}\nOIL;{cell}\n", zone=parse_zone("UTC+2"))
    assert reading.kind == "instruments"
    assert [record.cells for record in reading.items] == [{"symbol": "OIL", name: spelled}]


@pytest.mark.parametrize("heading", ["in_force_from", "At", "Changed at", "Valid from"])
def test_a_setting_may_have_a_scope_and_a_date(heading, readings_of):
    [reading] = readings_of(
        f"symbol,server,group,{heading},mistake,commission\nOIL,Live,real\\ecn,2024-03-15 12:00Z,No,7"
    )
    assert [record.cells for record in reading.items] == [
        {"symbol": "OIL", "server": "Live", "group": "real\\ecn", "in_force_from": "2024-03-15T12:00:00.000Z"}
        | {"mistake": "false", "commission": "7"}
    ]


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("Login,Protection,Conversion fee\n1,FCA,0.5%\n", {"protection": "fca", "conversion_fee": "0.5"}),
        ("Login,Protection\n1,None\n", {"protection": "none"}),
        (
            "Login,Name,Group,Leverage\n1,Made Up,real\\ecn,30\n",
            {"name": "Made Up", "group": "real\\ecn", "leverage": "30"},
        ),
    ],
)
def test_an_account_has_a_group_a_protection_and_a_conversion_fee(content, cells, readings_of):
    [reading] = readings_of(content)
    assert (reading.kind, [record.cells for record in reading.items]) == ("accounts", [{"login": "1", **cells}])


def test_columns_and_rows_that_are_passed_over_are_doubts(preview_of):
    columns, rows = preview_of("login,name,shoe size\n1,Made Up,44\nEnd of report\n")["doubts"]
    assert "shoe size" in columns
    assert "line 3" in rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("symbol,contract size\nEURUSD,100.000\n", "line 2, contract_size: .* may be 100 or 100000"),
        ("symbol,digits,triple swap\nEURUSD,5,3\n", "line 2, triple_swap_day: .* write its name"),
        ("symbol,calc mode\nOIL,32\n", "line 2, margin_mode: '32' is not known: .* cfd_index.* 0 to 5"),
        ("symbol,calc mode\nOIL,-1\n", "line 2, margin_mode: '-1' is not known"),
        ("symbol,swap mode\nOIL,1\n", "line 2, swap_mode: .* points, money, percent"),
        ("symbol,swap days\nOIL,1 1 3 1 1\n", "line 2, swap_days: .* seven multipliers"),
        ("symbol,swap days\nOIL,1 1 -3 1 1 0 0\n", "line 2, swap_days: .* seven multipliers"),
        ("symbol,rolls\nOIL,2020-04-20\n", "line 2, rolls: .* not a time and a number"),
        ("symbol,splits\nOIL,2020-04-20 10:00Z=4:1\n", "line 2, splits: '4:1' is not a number"),
        ("symbol,bid markup\nOIL,1.5\n", "line 2, bid_markup: .* not a whole number"),
        ("symbol,digits,mistake\nOIL,2,hedging\n", "line 2, mistake: .* neither yes nor no"),
        ("login,protection\n1,sec\n", "line 2, protection: .* esma, fca, asic, none"),
        ("login,name\n5.00012E+11,Made Up\n", "line 2, login: a spreadsheet has shortened"),
        ("date,close\n2024-03-15,1.1\n", "format is not known"),
    ],
)
def test_what_could_be_misread_is_refused(content, cause, preview_of):
    with pytest.raises(InputError, match=cause):
        preview_of(content)
