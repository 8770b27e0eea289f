"""A whole verdict as plain text, for the command line."""

from collections.abc import Iterator
from textwrap import fill

from disputes.engine.rulebook import Rulebook
from disputes.wording import accounting, formats
from disputes.wording.questions import QUESTIONS
from disputes.wording.sentences import Json
from disputes.wording.verdicts import Wording

_WIDTH = 110
_DEADLINES = {"lodge_by": "Lodge by", "decide_by": "Decide by", "act_by": "Act by"}


def report(verdict: Json, rulebook: Rulebook | None = None) -> str:
    words = Wording(verdict, rulebook)
    lines = [f"Outcome: {words.outcome(verdict['outcome'])}", f"Terms: {verdict['rulebook']}"]
    lines += _conclusion(words, verdict)
    if merits := verdict.get("merits"):
        lines += ["", f"If the formal grounds were waived: {words.outcome(merits['outcome'])}"]
        lines += _conclusion(words, merits)
    if proposal := verdict.get("proposal"):
        lines += ["", *(_wrapped(f"Question: {QUESTIONS[each['code']]}", 0) for each in proposal["questions"])]
        lines += [f"{'If yes' if proposal['questions'] else 'On what is proven'}: {words.outcome(proposal['outcome'])}"]
        lines += _conclusion(words, proposal)
    sections = {
        **{
            accounting.breakdown_title(each): [
                f"  {label:<60}{amount:>20}" for label, amount in accounting.breakdown_rows(each, words.currency)
            ]
            for each in verdict.get("breakdowns", ())
        },
        "Checks": [_wrapped(each, 1) for each in accounting.checks(verdict)],
        "Deadlines": [
            f"  {label} {words.day(day)}" for name, label in _DEADLINES.items() if (day := verdict["deadlines"][name])
        ],
        "Findings": [line for each in verdict["findings"] for line in _finding(words, each)],
        f"Timeline ({verdict['time_zone']})": [line for row in verdict["timeline"] for line in _row(words, row)],
    }
    for title, section in sections.items():
        lines += ["", title, *section] if section else []
    return "\n".join(lines)


def _wrapped(text: str, depth: int) -> str:
    indent = "  " * depth
    return fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _stamp(words: Wording, at: str) -> str:
    there = formats.local(at, words.zone)
    return f"{there:%Y-%m-%d} {formats.clock(there):<12}"


def _conclusion(words: Wording, conclusion: Json) -> Iterator[str]:
    yield from (_wrapped(words.clause(each), 1) for each in conclusion["clauses"])
    if conclusion["remedies"]:
        yield from ("", "Remedies")
    for remedy in conclusion["remedies"]:
        yield _wrapped(words.remedy(remedy), 1)
        yield from (_wrapped(line, 2) for line in words.arithmetic(remedy))
        if "reopen_by" in remedy:
            yield _wrapped(f"To be reopened by {words.moment(remedy['reopen_by'])}.", 2)


def _finding(words: Wording, finding: Json) -> Iterator[str]:
    marks = [words.standing(finding["standing"]), words.clauses(finding["clauses"])]
    yield f"  {'*' if finding['disputed'] else '-'} {'. '.join(filter(None, marks))}"
    yield _wrapped(words.finding(finding), 2)
    for event in finding["lines"]:
        source = f"{event.get('file', '')}:{event['line']}"
        yield f"      {_stamp(words, event['time'])}  {words.event(event)}  [{source}]"
    yield from (f"      {_stamp(words, each['at'])}  {words.quote(each)}" for each in finding["quotes"])
    if test := finding.get("spike"):
        for condition, holds, figures in words.spike(test):
            yield f"      [{'yes' if holds else 'no'}] {condition}. {figures}"
        yield f"      {words.spike_conclusion(test)}"


def _row(words: Wording, row: Json) -> Iterator[str]:
    yield f"  {_stamp(words, row['at'])}  {row.get('ticket', ''):<10} {words.event(row)}"
    if account := [f"{name} {words.money(row[name])}" for name in ("balance", "equity", "margin") if name in row]:
        yield f"{'':38}{', '.join(account)}"
