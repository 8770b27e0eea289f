"""An officer's answers to a review's questions, and what they come to."""

from collections.abc import Mapping
from dataclasses import replace

from disputes.engine import adjudicate
from disputes.engine.verdict import Asked, Proposal, Standing
from disputes.workflow.errors import WorkflowError
from disputes.workflow.investigation import Judged


def answer(judged: Judged, answers: Mapping[str, bool]) -> tuple[Judged, Proposal]:
    """The same case, whose verdict now records the answers."""
    verdict = adjudicate(judged.case, market=judged.market, answers=answers)
    proposal = verdict.proposal
    if proposal is None or {each.key for each in proposal.questions} != set(answers):
        raise WorkflowError("New evidence has changed the questions. Investigate again, and answer those that remain.")
    if any(verdict.findings[place].standing is Standing.BREACH for place in proposal.unpriced):
        raise WorkflowError("A breach is proven that has no price yet. Supply what is missing, or decide by hand.")
    doubts_settings = any(each.code is Asked.SETTINGS_RIGHT and not each.for_client for each in proposal.questions)
    if doubts_settings and any("contract_size" in (each.working or {}) for each in proposal.remedies):
        raise WorkflowError("The other sums rest on the same settings. Correct the instrument, and investigate again.")
    return replace(judged, verdict=verdict), proposal
