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


def test_columns_and_rows_that_are_passed_over_are_doubts(preview_of):
    columns, rows = preview_of("login,name,shoe size\n1,Made Up,44\nEnd of report\n")["doubts"]
    assert "shoe size" in columns
    assert "line 3" in rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("symbol,contract size\nEURUSD,100.000\n", "line 2, contract_size: .* may be 100 or 100000"),
        ("symbol,digits,triple swap\nEURUSD,5,3\n", "line 2, triple_swap_day: .* write its name"),
        ("login,name\n5.00012E+11,Made Up\n", "line 2, login: a spreadsheet has shortened"),
        ("date,close\n2024-03-15,1.1\n", "format is not known"),
    ],
)
def test_what_could_be_misread_is_refused(content, cause, preview_of):
    with pytest.raises(InputError, match=cause):
        preview_of(content)
