"""What the three protections' rules share."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from disputes.engine.inquiry import Question
from disputes.engine.protections.regimes import Regime
from disputes.engine.verdict import Finding, Standing

SUBJECTS = ("leverage_cap", "close_out", "negative_balance")
# Nothing at that moment would supply these, so they hold up a verdict wherever they decide.
_SETTINGS = ("retail_class_unknown", "hedged_margin_unknown")


def is_protection(finding: Finding) -> bool:
    return finding.figures.get("subject") in SUBJECTS


def ask(
    question: Question,
    regime: Regime,
    subject: str,
    rule: Callable[[Question], Finding | None],
    also: Sequence[str] = (),
) -> list[Finding]:
    """Runs a rule, and cites the law in place of the terms."""
    question.record(subject=subject, protection=regime.name)
    findings = [replace(each, clauses=(*getattr(regime.cites, subject), *also)) for each in question.ask(rule)]
    return [
        replace(each, standing=Standing.JUDGEMENT, code="protection_untested")
        if each.obstacle and each.obstacle.code in _SETTINGS
        else each
        for each in findings
    ]
