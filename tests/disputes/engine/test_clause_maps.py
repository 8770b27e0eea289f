"""The clause maps must agree with the rulebooks, the tests and the docs."""

import re
from collections import Counter
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path

import pytest

from disputes.engine.files.rulebooks import built_in, built_in_names
from disputes.engine.rulebook import Channel, Treatment
from tests.disputes.engine.clauses import cases

each_rulebook = pytest.mark.parametrize("name", built_in_names())
DOCS = Path(__file__).parents[3] / "docs" / "rulebooks.md"


def numbered(clause):
    return re.sub(r"\(.*", "", clause)


def cited_by(name):
    return {numbered(clause) for clauses in built_in(name).clauses.values() for clause in clauses}


def treated(name, treatment):
    return {number: each for number, each in built_in(name).clause_map.items() if each.treatment is treatment}


@cache
def clause_tests():
    paths = Path(cases.__file__).parent.glob("test_*.py")
    modules = [import_module(f"{cases.__package__}.{path.stem}") for path in paths]
    return {
        name: (module, test) for module in modules for name, test in vars(module).items() if name.startswith("test_")
    }


@cache
def asserted_by(test_name):
    """Runs a test with each of its parameters, and gives the clauses that it asserted under each rulebook."""
    module, test = clause_tests()[test_name]
    marks = [*getattr(test, "pytestmark", ()), *filter(None, [getattr(module, "pytestmark", None)])]
    cases.SHOWN.clear()
    for choice in product(*(arguments(*mark.args) for mark in marks)):
        test(**{name: value for each in choice for name, value in each.items()})
    shown = {}
    for rulebook, clauses in cases.SHOWN:
        shown.setdefault(rulebook, set()).update(map(numbered, clauses))
    return shown


def arguments(names, rows):
    if isinstance(names, str):
        return [{names: row.values[0] if hasattr(row, "marks") else row} for row in rows]
    return [dict(zip(names, row.values if hasattr(row, "marks") else row, strict=True)) for row in rows]


@each_rulebook
def test_every_clause_that_a_rulebook_cites_is_mapped_as_checked_or_left_to_an_officer(name):
    with_effect = {*treated(name, Treatment.CHECKED), *treated(name, Treatment.JUDGEMENT)}
    assert cited_by(name) - with_effect == set()


@each_rulebook
def test_a_map_skips_no_number(name):
    numbers = {tuple(map(int, re.findall(r"\d+", number))) for number in built_in(name).clause_map}
    before = {(*number[:-1], number[-1] - 1) for number in numbers if len(number) > 1 and number[-1] > 1}
    assert before - numbers == set()


@each_rulebook
def test_every_checked_clause_names_a_test_that_exists(name):
    checked = treated(name, Treatment.CHECKED)
    assert checked
    assert [number for number, each in checked.items() if each.test not in clause_tests()] == []


@each_rulebook
def test_that_test_decides_a_case_under_the_rulebook_and_asserts_the_clause_if_verdicts_cite_it(name):
    cited, unshown = cited_by(name), []
    if set(built_in(name).procedure.channels) == set(Channel):
        cited -= set(built_in(name).cite("wrong_channel"))
    if built_in(name).procedure.lodge_within_days is None:
        cited -= set(built_in(name).cite("lodged_late"))
    for number, each in treated(name, Treatment.CHECKED).items():
        asserted = asserted_by(each.test).get(name)
        if asserted is None or (number in cited and number not in asserted):
            unshown.append(number)
    assert unshown == []


@each_rulebook
def test_a_complaint_that_relies_on_a_clause_left_to_an_officer_is_told_so(name):
    def relying_on(treatment):
        complaint = {"relies_on": list(treated(name, treatment))}
        return cases.judge(name, "wrong_price", cases.LONG, at="10:00:30", complaint=complaint)

    verdict = relying_on(Treatment.JUDGEMENT)
    left = [each.clauses[0] for each in verdict.findings if each.code == "left_to_officer"]
    assert (verdict.outcome, left) == ("needs_review", list(treated(name, Treatment.JUDGEMENT)))
    assert relying_on(Treatment.CHECKED).outcome == relying_on(Treatment.NO_EFFECT).outcome == "rejected"


@each_rulebook
def test_the_docs_give_each_maps_counts(name):
    counts = Counter(each.treatment for each in built_in(name).clause_map.values())
    row = " | ".join(str(count) for count in (counts.total(), *(counts[each] for each in Treatment)))
    assert f"| `{name}` | {row} |" in DOCS.read_text(encoding="utf-8")
