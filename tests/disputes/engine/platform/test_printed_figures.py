"""The replay stands only where the platform's own figures bear it out."""

from decimal import Decimal

import pytest

from tests.disputes.engine.clauses.cases import A2020, LONG, expect, expect_proposal, judge, remedy, when

REOPENED = remedy("reopen", "10.00")


def stopped(comment, *rows, balance="1000", account=None, **facts):
    """The replay has a margin of 1,100.10, and equity of 10.00 less than the balance."""
    close = f"10:05 close #101 @1.10000 stop_out comment={comment.replace(' ', '+')}"
    return judge(A2020, "stop_out", LONG, *rows, close, account={"balance": balance, **(account or {})}, **facts)


def doubt(verdict):
    return next(each.obstacle.figures for each in verdict.findings if each.obstacle)


@pytest.mark.parametrize(
    "comment",
    [
        "so: 90.0%/990.0/1100.1",
        "[so/a: 90.0% 990.0/1100.1]",
        "[so 89.99%/990.00/1100.10]",
        "[so 90.0%]",
        "closed",
        "so: 90,0%/990,0/1100,1",
    ],
)
def test_figures_that_agree_leave_the_verdict_alone(comment):
    expect(stopped(comment), "upheld", "6.1", REOPENED)


def test_a_figure_that_the_comment_cut_short_is_not_compared():
    expect(stopped("#1234567890 so: 90.0%/990.0/110"), "upheld", "6.1", REOPENED)


@pytest.mark.parametrize(
    ("comment", "setting", "value"),
    [
        ("so: 18.0%/990.0/5500.5", "account_leverage", "20"),
        ("so: 0.9%/990.0/110010.0", "margin_mode", "cfd"),
        ("so: 14.1%/990.0/7000.0", "margin_per_lot", "7000"),
        ("so: 8.2%/900.0/11001.0", "contract_size", "1000000"),
        ("so: 18.0%/198.0/1100.1", "rows", None),
    ],
)
def test_figures_that_differ_name_the_likeliest_setting_and_price_the_replay(comment, setting, value):
    verdict = stopped(comment)
    expect_proposal(verdict, "settings_right", REOPENED)
    figures = doubt(verdict)
    assert (figures["setting"], figures["setting_value"] and str(figures["setting_value"])) == (setting, value)


def test_a_rejection_is_doubted_too():
    verdict = stopped("so: 86.4%/190.0/220.0", balance="200")
    expect_proposal(verdict, "settings_right", outcome="rejected")
    assert (doubt(verdict)["printed_margin_amount"], doubt(verdict)["replayed_margin_amount"]) == (
        220,
        Decimal("1100.10"),
    )


def test_figures_that_are_near_ours_and_beyond_the_level_are_not_overruled():
    expect(stopped("so: 20.0%/220.1/1100.1", balance="230.05"), "upheld", "6.1", REOPENED)
    expect_proposal(stopped("so: 19.9%/220.0/1100.1", balance="230.05"), "settings_right", REOPENED)


def test_a_hedged_share_is_suspected_first():
    rows = "10:01 open #102 sell 1 @1.10000"
    verdict = stopped("so: 89.1%/980.0/1100.1", rows, instrument={"hedged_margin": 1})
    assert (doubt(verdict)["setting"], doubt(verdict)["setting_value"]) == ("hedged_margin", "0.5")


def test_equity_at_any_quote_of_the_last_minutes_agrees():
    expect(stopped("so: 85.4%/940.0/1100.1", quotes="10:03:30 1.09950, 10:04 1.10000"), "upheld", "6.1", REOPENED)


def test_a_margin_that_the_platform_printed_is_known_whenever_the_settings_were_learned():
    later = {"known_from": when("wed 10:00")}
    expect_proposal(stopped("closed", instrument=later), "settings_right", REOPENED)
    expect(stopped("so: 90.0%/990.0/1100.1", instrument=later), "upheld", "6.1", REOPENED)
    expect(stopped("closed", instrument=later, balance="200"), "rejected", "6.1")


def test_a_statements_balance_that_differs_doubts_the_equity():
    def printed(balance):
        return stopped("closed", account={"printed": [{"at": when("10:30"), "balance": balance}]})

    expect(printed("990.00"), "upheld", "6.1", REOPENED)
    expect_proposal(printed("190.00"), "settings_right", REOPENED)


def test_a_statements_margin_that_differs_doubts_ours():
    def printed(margin):
        state = {"at": when("10:30"), "balance": "990", "margin": margin}
        rows = LONG, "10:05 close #101 @1.10000 stop_out", "10:10 open #102 buy 0.1 @1.10010"
        return judge(A2020, "stop_out", *rows, account={"balance": "1000", "printed": [state]})

    expect(printed("110.01"), "upheld", "6.1", REOPENED)
    expect_proposal(printed("550.05"), "settings_right", REOPENED)


def test_other_tickets_results_that_show_another_size_of_lot_doubt_the_margin():
    rows = "10:01 open #102 buy 1 @1.10010", "10:02 close #102 @1.10000 client amount=-100"
    verdict = stopped("closed", *rows)
    expect_proposal(verdict, "settings_right", REOPENED)
    assert doubt(verdict)["setting_value"] == "1000000"
