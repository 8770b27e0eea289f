"""Every code that the engine's source can produce has words."""

import ast
from pathlib import Path

import pytest

from brokerage.market.events import Action, OrderType, Reason, Side
from disputes import engine
from disputes.engine.case import Claim, ComplaintKind
from disputes.engine.rulebook import Channel
from disputes.engine.verdict import Asked, Cause, Outcome, Standing, Topic
from disputes.wording import labels, scenes
from disputes.wording.findings import FINDINGS
from disputes.wording.obstacles import OBSTACLES
from disputes.wording.questions import QUESTIONS

# The place of the code among each function's arguments.
FINDING_MAKERS = dict.fromkeys(
    ("proper", "barred", "judgement", "note", "breach", "open_point", "undo", "ground"), 0
) | {
    "finding": 1,
    "_undo": 2,
    "_within_range": 4,
}
OBSTACLE_MAKERS = {"Unsettled": 0, "Obstacle": 0, "Coverage": 1}
STORED_BY_EARLIER_VERSIONS = ["remedies_conflict"]
# Codes that the engine puts together, by how they start.
FAMILIES = {
    "not_live_": ["expiry", "fill_or_kill", "one_cancels_other", "if_done", "order_quantity"],
    "claim_": list(Claim),
}


def nodes():
    for path in Path(engine.__file__).parent.rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def texts(node):
    match node:
        case ast.Constant(value=str(text)):
            yield text
        case ast.IfExp(body=body, orelse=otherwise):
            yield from (*texts(body), *texts(otherwise))
        case ast.JoinedStr(values=[ast.Constant(value=start), *_]):
            yield from (start + end for end in FAMILIES[start])


def codes_passed_to(makers):
    for node in nodes():
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", getattr(node.func, "id", ""))
            if name in makers and len(node.args) > makers[name]:
                yield from texts(node.args[makers[name]])


def assigned_to(name):
    for node in nodes():
        match node:
            case ast.Assign(targets=[ast.Name(id=target)]) | ast.keyword(arg=target) if target == name:
                yield from texts(node.value)


def test_the_findings_with_words_are_exactly_those_of_the_engine():
    codes = {*codes_passed_to(FINDING_MAKERS | {"answer": 0}), *assigned_to("code")}
    assert codes == {key.partition(":")[0] for key in FINDINGS}


def test_the_obstacles_with_words_are_exactly_those_of_the_engine():
    assert {*codes_passed_to(OBSTACLE_MAKERS), *STORED_BY_EARLIER_VERSIONS} == set(OBSTACLES)


def test_every_reason_for_setting_a_finding_aside_has_words():
    assert {"too_old", "excess_margin", *assigned_to("set_aside")} == set(scenes.SET_ASIDE)


def test_every_role_of_a_quote_has_words():
    assert set(codes_passed_to({"show": 2, "quote": 1})) == set(labels.QUOTE_ROLES)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (ComplaintKind, labels.KIND_LABELS),
        (Claim, labels.CLAIM_LABELS),
        (Channel, labels.CHANNEL_LABELS),
        (Outcome, labels.OUTCOMES),
        (Standing, labels.STANDINGS),
        (Standing, scenes.BY_STANDING),
        (Asked, QUESTIONS),
        (Cause, labels.CAUSES),
        (set(Topic) - {Topic.CASE}, labels.SUBJECTS | labels.CHARGES),
        (Action, labels.ACTIONS),
        (Reason, labels.REASONS),
        ([f"{side}_{kind}" for side in Side for kind in OrderType], labels.ORDERS),
    ],
)
def test_every_name_has_a_label(names, words):
    assert set(names) <= set(words)
