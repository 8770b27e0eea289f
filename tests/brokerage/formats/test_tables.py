import pytest

from brokerage.formats.source import Source
from brokerage.formats.tables import find_table
from brokerage.market.errors import InputError


def rows(text):
    table = find_table(
        Source.of_text(text, "file"), {"name": ("client",), "stop_loss": ()}, lambda names: len(names) == 2
    )
    return [tuple(row) for row in table.rows()]


def test_the_header_is_found_below_a_title_and_rows_keep_their_lines():
    text = 'sep=;\nMy report\n\n CLIENT ; Stop Loss (price)\n"A; b\nc"; 1\n;\nd\n'
    assert rows(text) == [(5, {"name": "A; b\nc", "stop_loss": "1"}), (8, {"name": "d", "stop_loss": ""})]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,stop_loss\na,1,5\n", "line 2: the row has 3 cells"),
        ('name,stop_loss\n"a,1\nb,2\n', "line 2: .* never closed"),
        ("name,stop_loss,Name\na,1,b\n", "line 1: two columns both stand for name"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        rows(text)
