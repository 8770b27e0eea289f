"""What the engine makes of a table of trades: it pays on what the table proves, and asks about the rest."""

import pytest

from tests.brokerage.formats.logs import made_up_tables as made
from tests.brokerage.formats.logs.made_up import FILES, read
from tests.disputes import test_formats_to_verdict as formats
from tests.disputes.test_formats_to_verdict import credit

judge = formats.judge
REVIEW = ("needs_review", [])


@pytest.mark.parametrize(
    ("text", "ticket"), [(made.MATCH_TRADER, "W101"), (made.FX_BLUE, "101"), (made.API_DEALS, "101")]
)
def test_a_slipped_stop_loss_is_paid_the_difference(judge, text, ticket):
    assert judge(text.encode(), ticket=ticket) == credit("20.00")


@pytest.mark.parametrize("text", [made.MYFXBOOK, made.POSITIONS, made.CTRADER, made.SIGNAL, made.SIGNAL_POSITIONS])
def test_minutes_averages_and_made_up_tickets_settle_nothing(judge, text):
    assert judge(text.encode(), ticket=read(text, login="5001").events[-1].ticket) == REVIEW


@pytest.mark.parametrize("kind", ["stop_out", "charge", "not_executed"])
def test_a_table_without_reasons_or_payments_does_not_reject_what_it_cannot_show(judge, monkeypatch, kind):
    monkeypatch.setattr(formats, "CASE", formats.CASE.replace("wrong_price", kind))
    assert judge(made.FTMO.replace("1.09930", "1.09950").replace("-80", "-60").encode()) == REVIEW


def test_a_table_beside_a_statement_of_the_same_trade_does_not_pay_twice(judge):
    assert judge(made.MATCH_TRADER.replace("W101", "101").encode(), FILES["mt4_statement"]) == credit("20.00")
    # A signal has no tickets, so its row may be this trade or a second one just like it.
    assert judge(made.SIGNAL.encode(), FILES["mt4_statement"]) == REVIEW
