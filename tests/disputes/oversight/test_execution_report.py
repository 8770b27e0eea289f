from datetime import date
from decimal import Decimal

import pytest

from disputes.oversight import asymmetry
from disputes.oversight.execution_report import execution_report
from disputes.oversight.periods import Period
from disputes.oversight.reference import compare_with_reference
from tests.disputes.oversight import feeds

REFERENCE = """time,bid,ask
10:00:00,1.100020,1.100120
10:04:59,1.100055,1.100155
"""


def rows(report, title):
    table = next(each for each in report.tables() if each.title == title)
    return {row[0]: dict(zip(table.headers, row, strict=True)) for row in table.rows}


@pytest.mark.parametrize("seed", range(5))
def test_a_fair_feed_passes_although_most_of_its_slippage_is_against_clients(seed):
    measured = feeds.measured(*feeds.generate(seed))
    slips = [each.slippage for each in measured if each.slippage]
    assert sum(each < 0 for each in slips) > 2 * sum(each > 0 for each in slips)
    assessment = asymmetry.assess(measured)
    assert (len(assessment.results), assessment.flagged, assessment.has_too_little) == (3, [], False)


@pytest.mark.parametrize(
    ("bias", "test"),
    [
        ("keeps_improvement", "Move passed on"),
        ("last_look", "Request rejected"),
        ("marks_up", "Filled beyond the quotes"),
        ("slips_stops", "Filled beyond the quotes"),
    ],
)
def test_each_kind_of_bias_is_flagged_by_its_own_test(bias, test):
    assert test in [each.name for each in asymmetry.assess(feeds.measured(*feeds.generate(1, bias))).flagged]


def test_the_exact_tests_give_the_textbook_values():
    assert asymmetry.stratified_fisher([[3, 1, 1, 3]]) == pytest.approx(17 / 70)
    assert asymmetry.stratified_fisher([[4, 0, 0, 4], [1, 0, 0, 1]]) == pytest.approx(1 / 140)
    assert asymmetry.stratified_fisher([[0, 0, 5, 2]]) == 1
    assert asymmetry.sign_test(8, 10) == pytest.approx(56 / 1024)
    assert asymmetry.sign_test(0, 0) == 1


@pytest.mark.parametrize(("bias", "words"), [(None, "No asymmetry"), ("keeps_improvement", "leans against clients")])
def test_the_page_gives_its_conclusion_from_imported_files(scene, as_auditor, bias, words):
    feeds.import_into(scene, *feeds.generate(2, bias, trades=150))
    page = as_auditor.get("/admin/disputes/report/execution/").text
    assert words in page
    assert "Fisher’s exact test" in page
    assert "data:image/svg+xml" in page


def test_slippage_rejections_and_time_are_counted_by_order_type(scene):
    scene.import_quotes()
    scene.import_log("""10:01:59.800,request,,EURUSD,buy,1,1.10010,,,,,,open
        10:02:00.100,open,1,EURUSD,buy,1,1.10020,1.10007
        10:03:00,request,,EURUSD,sell,1,,,,,,,open
        10:03:01,reject,,,,,,,off_quotes,,,,open
        10:04:00,close,1,,,,1.10005,,stop_loss
        10:05:00,open,2,EURUSD,buy,1,1.09210""")
    report = execution_report(Period.of_days(scene.day, scene.day))
    market, stop = (rows(report, "By order type")[name] for name in ("Market", "Stop loss"))
    names = ("Fills", "Against", "Not measured", "Mean, points", "Rejected", "Median time, ms")
    assert [market[name] for name in names] == [2, 1, 1, -10, 1, 300]
    assert [stop[name] for name in names] == [1, 1, 0, -2, 0, None]
    assert report.conclusion().startswith("Too few fills")


def test_a_period_with_no_evidence_gives_an_empty_report(db):
    report = execution_report(Period.of_days(date(2020, 1, 1), date(2020, 1, 2)))
    assert (rows(report, "By symbol"), report.charts()) == ({}, [])


def test_a_reference_feed_informs_and_leaves_the_verdict_alone(scene, complaint):
    before = complaint.recommendation.verdict
    assert compare_with_reference(complaint, before) is None
    scene.import_quotes(REFERENCE, feed="Other", digits=6)

    sentences = compare_with_reference(complaint, before).as_sentences()
    assert "the fill, 1.09500, stood 510.5 points below the mid of EURUSD on “Other”" in sentences[0]
    assert "the error quote’s mid, 1.09205, stood 805.5 points below" in sentences[1]
    assert scene.draft(complaint).total == Decimal("620.00")
    distance = rows(execution_report(Period.of_days(scene.day, scene.day)), "Distance from reference feeds")["Other"]
    names = ("Quotes compared", "Furthest", "Fills compared", "Worst fill")
    assert [distance[name] for name in names] == [3, Decimal("805.5"), 2, Decimal("-505.5")]
