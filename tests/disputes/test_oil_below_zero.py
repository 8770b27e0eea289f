"""Made-up oil prices that fall through zero: the quote base, the verdict, the chart and the reports."""

from decimal import Decimal

import pytest
from django.utils import translation
from lxml import etree

from brokerage import models
from brokerage.evidence.quote_base import load_quotes
from disputes.charts.drawing import draw_svg
from disputes.engine.case import ComplaintKind
from disputes.oversight.execution_report import execution_report
from disputes.oversight.periods import Period
from disputes.wording import spikes

FALL = """time,bid,ask
10:00:00,0.40,0.44
10:02:00,0.20,0.24
10:03:30,0.00,0.04
10:04:00,-0.04,0.00
10:04:30,-0.25,-0.21
10:05:00,-0.50,-0.46
10:06:00,-0.62,-0.58
10:10:00,-37.63,-37.59
"""
OPENED = "10:00:30,open,101,WTI,buy,1,0.44,-0.50\n"


@pytest.fixture
def oil(scene):
    models.Instrument.objects.create(symbol="WTI", base="WTI", quote="USD", digits=2, contract_size=1000)

    def bring(quotes, log):
        scene.import_quotes(quotes, symbol="WTI", digits=2)
        scene.import_log(log)

    return bring


def test_the_quote_base_gives_back_every_tick_at_any_digits(scene, oil):
    oil(FALL, OPENED)
    ticks = load_quotes("WTI", [scene.day], digits=3).ticks
    assert ticks.bids.tolist() == [400, 200, 0, -40, -250, -500, -620, -37630]
    assert (ticks.asks - ticks.bids).tolist() == [40] * 8


def test_a_stop_loss_slipped_below_zero_is_paid_and_charted(scene, oil, officer):
    oil(FALL, f"{OPENED}10:05:00,close,101,,,,-0.55,,stop_loss")
    decision = scene.decide(scene.lodge(kind=ComplaintKind.WRONG_PRICE), officer).decisions.get()
    assert [(each["amount"], each["price"]) for each in decision.remedies] == [("50.00", "-0.50")]
    texts = {each.text for each in etree.fromstring(draw_svg(decision.chart)).iter("{*}text")}
    assert {"Stop loss −0.50", "0.00", "−0.50"} <= texts
    assert not {"−0.00", "-0.00"} & texts


@pytest.mark.parametrize(
    ("calm", "spike", "english", "french"),
    [
        ("-10.02,-9.98", "-12.02,-11.98", "moved by 200 points (20%);", "de 200 points (20"),
        ("-0.02,0.02", "-12.02,-11.98", "moved by 1,200 points;", "points\xa0; le spread"),
    ],
)
def test_a_spike_is_found_below_zero_and_from_zero(scene, oil, calm, spike, english, french):
    rows = [f"10:0{minute}:00,{spike if minute == 5 else calm}" for minute in range(6)]
    log = f"10:00:30,open,101,WTI,buy,1,{calm.split(',')[1]},-11.00\n10:05:00,close,101,,,,-11.00,,stop_loss"
    oil("\n".join(["time,bid,ask", *rows, f"10:05:02,{calm}"]), log)
    verdict = scene.draft(scene.lodge()).verdict
    (test,) = [each["spike"] for each in verdict["findings"] if "spike" in each]
    assert (verdict["outcome"], test["is_error"]) == ("upheld", True)
    assert english in spikes.in_brief(test)
    with translation.override("fr"):
        assert french in spikes.in_brief(test)


def test_a_fill_at_a_quote_of_zero_has_points_of_slippage_and_no_basis_points(scene, oil):
    oil(FALL, "10:04:20,open,101,WTI,buy,1,0.02\n10:05:30,close,101,,,,-0.51,,client")
    report = execution_report(Period(scene.at("00:00"), scene.at("23:00")))
    table = next(each for each in report.tables() if each.title == "By symbol")
    row = dict(zip(table.headers, table.rows[0], strict=True))
    assert (row["Against"], row["Mean, points"], row["Mean, basis points"]) == (2, Decimal("-1.5"), -200)
