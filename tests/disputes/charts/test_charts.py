import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from django.utils import translation
from lxml import etree

from brokerage.market.quotes import Quotes, Ticks
from disputes.charts.data import chart_data
from disputes.charts.drawing import describe, draw_svg
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case

CASES = Path(__file__).parents[2] / "cases"
SPIKE = "uk-stop-loss-at-spike-is-paid-the-best-quote"


def chart_of(case):
    case = load_case(CASES / f"{case}.toml") if isinstance(case, str) else case
    return chart_data(case, adjudicate(case).as_json())


def texts(svg):
    return [each.text for each in etree.fromstring(svg).iter("{*}text")]


def marks(panel):
    return {each["role"]: each["price"] for each in panel["marks"]}


def test_a_spike_shows_the_level_the_fill_the_error_quote_and_the_best_quote():
    (panel,) = chart_of(SPIKE)["panels"]
    assert panel["levels"] == [{"name": "stop_loss", "price": "1.09500"}]
    assert {"error": "1.09200", "fill": "1.09500", "best": "1.10120"}.items() <= marks(panel).items()


def test_a_short_positions_trigger_is_marked_on_the_ask():
    (panel,) = chart_of("uk-short-stop-is-reached-by-the-ask")["panels"]
    trigger = next(each for each in panel["marks"] if each["role"] == "trigger")
    assert trigger["price"] == next(ask for time, _, ask in panel["ticks"][0] if time == trigger["time"])


def test_a_break_parts_the_line():
    (panel,) = chart_of("uk-quote-base-has-a-hole-at-the-disputed-moment")["panels"]
    before, after = panel["ticks"]
    assert after[0][0] - before[-1][0] == 30 * 60_000


def test_bars_are_shown_where_no_ticks_are_held():
    (panel,) = chart_of("uk-bars-cannot-settle-an-ask")["panels"]
    assert (panel["ticks"], len(panel["bars"])) == ([], 4)


def test_a_swap_has_no_chart():
    assert chart_of("grand-swap-tripled-on-a-tuesday") is None


def test_each_disputed_symbol_has_a_panel():
    panels = chart_of("uk-gold-spike-stops-out-another-symbol-too")["panels"]
    assert [each["symbol"] for each in panels] == ["XAUUSD", "EURUSD"]


def test_every_worked_cases_chart_is_json_and_agrees_with_the_margin_level_found():
    stop_outs, without_a_line = 0, []
    for path in CASES.glob("*.toml"):
        case = load_case(path)
        verdict = adjudicate(case).as_json()
        chart = chart_data(case, verdict)
        assert json.loads(json.dumps(chart)) == chart
        measured = [each["figures"] for each in verdict["findings"] if each["figures"].get("level_percent")]
        for panel in chart["panels"] if measured else []:
            own = [each for each in measured if each["symbol"] == panel["symbol"]]
            if own and "margin" not in panel:
                without_a_line.append(path.stem)
            elif own:
                points = panel["margin"]["points"]
                # The line starts at the last change of positions or leverage, which may be after the lowest level.
                start = datetime.fromisoformat(panel["start_at"]) + timedelta(milliseconds=points[0][0])
                found = {each["level_percent"] for each in own if datetime.fromisoformat(each["measured_at"]) >= start}
                assert not found or found & {level for _, level in points}, path.stem
                stop_outs += bool(found)
    assert stop_outs >= 20
    # Locked lots take no margin, so there is no level to draw.
    assert without_a_line == ["hard-2020-locked-gold-stopped-out-by-the-spread-alone"]


def test_a_dense_feed_is_thinned_without_losing_its_extremes():
    case = load_case(CASES / "uk-stop-loss-slipped-in-a-normal-market.toml")
    verdict, held = adjudicate(case).as_json(), case.quotes["EURUSD"].ticks
    times = np.arange(held.times[0], held.times[-1], 5_000)
    bids = 110_000 + np.random.default_rng(1).integers(-3, 4, len(times))
    near = int(times.searchsorted(held.times[0] + 290_000_000))
    bids[near], bids[near + 7] = 110_009, 109_991
    dense = replace(case, quotes={"EURUSD": Quotes(Ticks(times, bids, bids + 10, 5))})
    (points,) = chart_data(dense, verdict)["panels"][0]["ticks"]
    shown = [Decimal(bid) for _, bid, _ in points]
    assert len(points) < 400
    assert (min(shown), max(shown)) == (Decimal("1.09991"), Decimal("1.10009"))


@pytest.mark.parametrize(
    ("language", "words"),
    [("en", "Error quote 1.09200"), ("es", "Cotización errónea 1,09200"), ("fr", "Cotation erronée 1,09200")],
)
def test_the_drawing_and_its_description_follow_the_language_in_platform_time(language, words):
    chart = chart_of(SPIKE)
    with translation.override(language):
        assert {words, "10:05"} <= set(texts(draw_svg(chart)))
        assert words in describe(chart)


def test_a_symbol_stays_text_and_the_drawing_has_no_styles():
    chart = chart_of("uk-stop-out-below-20-per-cent")
    chart["panels"][0]["symbol"] = "$\\frac{$<b>\x01"
    svg = draw_svg(chart)
    assert "$\\frac{$<b>, 5 March 2024 (UTC+1)" in texts(svg)
    assert "Stop-out level 20%" in texts(svg)
    assert "style=" not in svg
    assert "<style" not in svg


def test_threads_draw_the_same_chart():
    chart = chart_of(SPIKE)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(draw_svg, [chart] * 3)) == {draw_svg(chart)}
