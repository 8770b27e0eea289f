"""A quick share of `python -m benchmarks.simulation`: the honest and the faulty servers."""

import pytest

from tests.simulation.marks import Mark, breakdown_errors, doubts, finds_a_breach, mark_faulty, offered
from tests.simulation.platform import runs as platform
from tests.simulation.properties import judge
from tests.simulation.runs import HARD_SCENES, faulty_run, hard_scene, honest_run, plots_in_turn
from tests.simulation.terms import TERMS
from tests.simulation.trials import faulty_case, honest_cases

PLAIN_SEEDS = [seed for seed in range(100) if not hard_scene(seed)][:3]


def first_seed(scene):
    return next(seed for seed in range(100) if hard_scene(seed) == scene)


def needs_an_old_rate(case):
    """A swap from before the snapshot, in another currency than the account's, cannot be checked on these quotes."""
    held = [each for each in case.account.holdings if each.ticket in case.complaint.tickets and each.accrued]
    return case.complaint.kind == "swap" and any(case.instruments[each.symbol].quote != "USD" for each in held)


@pytest.mark.parametrize("seed", PLAIN_SEEDS)
@pytest.mark.parametrize("rulebook", TERMS)
def test_a_complaint_about_an_honest_server_is_rejected_and_its_money_accounted_for(rulebook, seed):
    server = honest_run(rulebook, seed)
    judged = [(case, judge(case)) for case in honest_cases(server)]

    assert judged
    for case, verdict in judged:
        assert not finds_a_breach(verdict), (case.complaint, doubts(verdict))
        assert verdict.outcome == "rejected" or needs_an_old_rate(case), (case.complaint, doubts(verdict))
        assert breakdown_errors(verdict, case, server) == []


@pytest.mark.parametrize("scene", HARD_SCENES)
@pytest.mark.parametrize("rulebook", TERMS)
def test_an_honest_server_is_not_found_in_breach_where_the_evidence_is_poor(rulebook, scene):
    verdicts = list(map(judge, honest_cases(honest_run(rulebook, first_seed(scene)))))

    assert verdicts
    assert [doubts(each) for each in verdicts if finds_a_breach(each)] == []


def test_the_plain_runs_hold_all_that_the_server_can_do():
    servers = [honest_run(rulebook, seed) for rulebook in TERMS for seed in PLAIN_SEEDS]
    rows = [row for server in servers for row in server.journal.events]
    deals = [deal for server in servers for deal in server.executions]
    netted = [deal for deal in deals if deal.netted_into]

    assert {deal.cause for deal in deals} == {"market", "order", "stop_loss", "take_profit", "stop_out", "close_by"}
    assert {deal.side == deal.netted_into.side for deal in netted} == {True, False}
    assert any(len(deal.fills) > 1 for deal in deals)
    assert any(row.continues for row in rows)
    assert {"Deposit", "Withdrawal"} <= {row.comment for row in rows}
    assert any(server.carried for server in servers)
    assert any(server.leverage_changes for server in servers)
    assert any("EURGBP" in server.market.traded and server.settings.rate != "mid" for server in servers)


@pytest.mark.parametrize(("rulebook", "plot"), list(plots_in_turn(1)))
def test_a_fault_is_found_and_priced_to_the_cent(rulebook, plot):
    server = faulty_run(rulebook, plot, 0)
    verdict = judge(faulty_case(server))

    assert mark_faulty(verdict, server) is Mark.RIGHT, (verdict.outcome, offered(verdict), server.owed())


@pytest.mark.parametrize(("rulebook", "theme"), list(plots_in_turn(1, platform.THEMES)))
def test_a_complaint_about_an_honest_platform_is_rejected(rulebook, theme):
    verdicts = list(map(platform.verdict_on, platform.honest_cases(rulebook, theme, 0)))

    assert verdicts
    assert [doubts(each) for each in verdicts if finds_a_breach(each) or each.outcome != "rejected"] == []


@pytest.mark.parametrize(("rulebook", "plot"), list(plots_in_turn(1, platform.PLOTS)))
def test_a_platforms_fault_is_found_and_priced_to_the_cent(rulebook, plot):
    server = platform.faulty_run(rulebook, plot, 0)
    verdict = platform.verdict_on(platform.faulty_case(server))

    assert platform.mark_faulty(verdict, server) is Mark.RIGHT, (verdict.outcome, offered(verdict), server.owed())


@pytest.mark.parametrize(("rulebook", "misstatement"), list(plots_in_turn(1, platform.MISSTATEMENTS)))
def test_a_misstated_setting_is_never_upheld_and_is_reviewed_where_it_shows(rulebook, misstatement):
    cases = list(platform.misstated_cases(rulebook, misstatement, 0))

    assert cases
    for text, outcomes in cases:
        verdict = platform.verdict_on(text)
        assert verdict.outcome in outcomes, doubts(verdict)
