"""A stored verdict, laid out for an officer."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.urls import reverse

from brokerage.evidence.server_log import line_url
from brokerage.market.errors import InputError
from disputes.engine.protections.regimes import citations
from disputes.models import Complaint
from disputes.models.decisions import shown_outcome
from disputes.terms import rulebook_named
from disputes.wording import Wording, accounting, formats
from disputes.wording.questions import QUESTIONS
from disputes.workflow.partly_upheld import is_in_part
from ledger.models import REVERSAL
from ledger.posting import standing_entries

Json = dict[str, Any]
_OUTCOME_TONES = {"upheld": "good", "partly_upheld": "good", "goodwill": "good", "needs_review": "warn"}
_STANDING_TONES = {
    "breach": "bad",
    "proper": "good",
    "missing_evidence": "warn",
    "judgement": "warn",
    "formal_ground": "warn",
}
# Where each kind of missing evidence is supplied.
_CURES = {
    (
        "Import the quotes",
        "brokerage_import_add",
    ): "quotes_missing bars_only bar_may_hide_spike rate_missing book_too_thin",
    ("Import the log", "brokerage_import_add"): (
        "log_missing statement_only opening_missing level_unknown log_contradictory close_by_unmatched "
        "request_incomplete close_order_unknown swaps_missing swap_undated close_reason_unknown corrected_fill_missing"
    ),
    (
        "Check the imports",
        "brokerage_import_changelist",
    ): "sources_disagree statements_disagree line_unread clock_shifted",
    ("Enter a snapshot", "brokerage_snapshot_add"): "balance_unknown",
    ("Open the account", "brokerage_account_change"): (
        "stop_out_level_unknown freeze_unknown deficit_unknown leverage_unknown terms_unknown"
    ),
    ("Open the instruments", "brokerage_instrument_changelist"): (
        "instrument_unknown commission_unknown swap_points_unknown triple_night_unknown result_differs "
        "stop_out_differs statement_differs settings_known_later hedged_margin_unknown retail_class_unknown "
        "swap_days_unknown"
    ),
}
_CURE_FOR = {code: cure for cure, codes in _CURES.items() for code in codes.split()}


class VerdictDisplay:
    def __init__(self, complaint: Complaint, verdict: Json, decision_number: int | None = None) -> None:
        """With no `decision_number`, the verdict is for the next decision."""
        self.complaint, self.verdict, self.decision_number = complaint, verdict, decision_number
        try:
            self.rulebook = rulebook_named(verdict["rulebook"])
        except InputError:
            self.rulebook = None  # type: ignore[assignment]
        self.words = Wording(verdict, self.rulebook)

    def conclusion(self, outcome: str, remedies: Sequence[Json], clauses: Sequence[str] = ()) -> Json:
        total = sum((Decimal(each.get("amount", 0)) for each in remedies), Decimal(0))
        return {
            "outcome": self.words.outcome(outcome),
            "tone": _OUTCOME_TONES.get(outcome, ""),
            "is_settled": outcome != "needs_review",
            "total": self.words.money(total) if total else "",
            "remedies": [self.remedy(each) for each in remedies],
            "clauses": [(self.words.clauses([each]), self._about(each)) for each in clauses],
            "stands": "" if remedies or outcome == "needs_review" else self._what_stands(outcome),
        }

    @cached_property
    def _earlier(self) -> tuple[str, list[Decimal]]:
        """The outcome of this complaint's previous decision, and the sums of its earlier remedies that stand."""
        earlier = self.complaint.decisions.issued().defer("verdict", "chart", "files")
        if self.decision_number:
            earlier = earlier.filter(number__lt=self.decision_number)
        if (last := earlier.last()) is None:
            return "", []
        return last.shown_outcome, [each.amount for each in standing_entries().filter(remedy__decision__in=earlier)]

    def _what_stands(self, outcome: str) -> str:
        previous, amounts = self._earlier
        if not amounts:
            return ""
        paid = sum(amounts, Decimal(0))
        remedy = f"remedy of {self.words.money(paid)}" if paid else "remedy"
        if previous == outcome:
            return f"The earlier decision stands, with its {remedy}. Nothing is added."
        return f"The earlier {remedy} stands. Nothing is added."

    def remedy(self, remedy: Json) -> Json:
        if remedy["kind"] == REVERSAL:
            change = self.words.money(remedy["amount"])
            return {"text": f"Entry {remedy['entry']} is reversed, which changes the balance by {change}."}
        return {
            "text": self.words.remedy(remedy),
            "arithmetic": self.words.arithmetic(remedy),
            "reopen_by": "reopen_by" in remedy and self.words.moment(remedy["reopen_by"]),
        }

    @cached_property
    def recommended(self) -> Json:
        return self.conclusion(self.shown_outcome(self.verdict), self.verdict["remedies"], self.verdict["clauses"])

    def shown_outcome(self, conclusion: Json) -> str:
        outcome, remedies = conclusion["outcome"], conclusion["remedies"]
        paid = sum(() if remedies else self._earlier[1], Decimal(0))
        return shown_outcome(outcome, is_in_part(self.complaint, outcome, remedies, self.verdict, deducted=paid))

    @cached_property
    def merits(self) -> Json | None:
        merits = self.verdict.get("merits")
        return merits and self.conclusion(merits["outcome"], merits["remedies"], merits["clauses"])

    @cached_property
    def proposal(self) -> Json | None:
        if not (proposal := self.verdict.get("proposal")):
            return None
        unpriced = [self.verdict["findings"][place] for place in proposal["unpriced"]]
        return {
            "conclusion": self.conclusion(proposal["outcome"], proposal["remedies"], proposal["clauses"]),
            "proven": self.conclusion("upheld", proposal["proven"])["total"],
            "questions": [
                {**each, "text": QUESTIONS[each["code"]], "evidence": self.findings[each["finding"]]}
                for each in proposal["questions"]
            ],
            "unpriced": [self.findings[place] for place in proposal["unpriced"]],
            "can_be_answered": all(each["standing"] != "breach" for each in unpriced),
        }

    @cached_property
    def breakdowns(self) -> list[Json]:
        return [
            {
                "title": accounting.breakdown_title(each),
                "rows": accounting.breakdown_rows(each, self.words.currency),
                "notes": " ".join(accounting.breakdown_notes(each)),
            }
            for each in self.verdict.get("breakdowns", ())
        ]

    @cached_property
    def checks(self) -> list[str]:
        return accounting.checks(self.verdict) if self.verdict["outcome"] == "rejected" else []

    @cached_property
    def unexplained(self) -> list[Json]:
        """Open points that lack neither evidence nor a price: they need an officer's judgement."""
        return [
            self.findings[place]
            for place, each in enumerate(self.verdict["findings"])
            if each["standing"] == "judgement" and not {"set_aside", "obstacle", "question"} & each.keys()
            if not self.is_settled and not self.proposal
        ]

    @cached_property
    def missing(self) -> list[Json]:
        by_text: dict[str, Json] = {}
        for number, each in enumerate(self.verdict["findings"], 1):
            if "obstacle" in each and "set_aside" not in each and not (self.proposal and "question" in each):
                text, cure = self.words.obstacle(each), self._cure(each["obstacle"]["code"])
                gap = by_text.setdefault(text, {"text": text, "numbers": [], "disputed": False, **cure})
                gap["numbers"].append(number)
                gap["disputed"] |= each["disputed"]
        return list(by_text.values())

    @cached_property
    def is_settled(self) -> bool:
        return bool((self.merits or self.recommended)["is_settled"])

    @cached_property
    def findings(self) -> list[Json]:
        return [self._finding(number, each) for number, each in enumerate(self.verdict["findings"], 1)]

    @cached_property
    def timeline(self) -> list[Json]:
        return [
            {
                "at": self._stamp(row["at"]),
                "ticket": row.get("ticket", ""),
                "logged": self._line(row["logged"]) | {"text": self.words.event(row)} if "logged" in row else None,
                "trigger": self.words.quote(row["trigger"]) if "trigger" in row else "",
                "findings": [self.findings[place] for place in row.get("findings", ())],
                "figures": [
                    (name, formats.figure(row[name], self.words.currency) if name in row else "")
                    for name in ("balance", "margin", "equity")
                ],
            }
            for row in self.verdict["timeline"]
        ]

    def _about(self, clause: str) -> str:
        mapped = self.rulebook and self.rulebook.mapped(clause)
        if mapped:
            return mapped.about
        return "A retail protection, whatever the terms say" if clause in citations() else ""

    def _stamp(self, at: str | datetime) -> tuple[str, str]:
        there = formats.local(at, self.words.zone)
        return f"{there:%Y.%m.%d}", formats.clock(there)

    def _cure(self, code: str) -> Json:
        if code not in _CURE_FOR:
            return {}
        label, view = _CURE_FOR[code]
        account = self.complaint.account_id
        arguments = [account] if view == "brokerage_account_change" else []
        query = {"account": account} if view == "brokerage_snapshot_add" else {}
        return {"label": label, "url": reverse(f"admin:{view}", args=arguments, query=query)}

    def _line(self, event: Json) -> Json:
        """An event that a remedy added has no file."""
        file, line = event.get("file", ""), event.get("line")
        url = line_url(self.complaint.account, file, line) if file and line else ""
        return {
            "at": self._stamp(event["time"]),
            "text": self.words.event(event),
            "file": file,
            "line": line,
            "url": url,
        }

    def _finding(self, number: int, finding: Json) -> Json:
        return {
            "number": number,
            "standing": self.words.standing(finding["standing"]),
            "tone": "" if "set_aside" in finding else _STANDING_TONES.get(finding["standing"], ""),
            "disputed": finding["disputed"],
            "clauses": self.words.clauses(finding["clauses"]),
            "text": self.words.finding(finding),
            "required": finding["standing"] == "breach" and self.words.facts(finding),
            "proof": sorted(
                [
                    *map(self._line, finding["lines"]),
                    *({"at": self._stamp(each["at"]), "text": self.words.quote(each)} for each in finding["quotes"]),
                ],
                key=lambda each: each["at"],
            ),
            "spike": "spike" in finding and self._spike(finding["spike"]),
        }

    def _spike(self, test: Json) -> Json:
        url = reverse(
            "admin:disputes_complaint_step",
            args=[self.complaint.pk, "rule"],
            query={name: test[name] for name in ("symbol", "start", "end")},
        )
        return {"conditions": self.words.spike(test), "conclusion": self.words.spike_conclusion(test), "url": url}
