"""One verdict's findings, remedies and events in words."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from disputes.engine.protections.regimes import citations
from disputes.engine.rulebook import Rulebook
from disputes.wording import events, formats, labels, remedies, scenes, spikes
from disputes.wording.background import point_of
from disputes.wording.findings import FINDINGS, FOR_AN_OFFICER
from disputes.wording.obstacles import OBSTACLES, UNKNOWN_OBSTACLE
from disputes.wording.sentences import Json, Passage, Sentence


def _scene(finding: Json) -> list[Sentence]:
    if "taken_as" in finding.get("figures", {}):
        return scenes.UNEXPLAINED_CLOSE
    return [scenes.SCENES.get(finding.get("topic", ""), "")]


def parted(cited: Sequence[str]) -> tuple[list[str], list[str]]:
    """The law's rules, and the terms' clauses."""
    return [each for each in cited if each in citations()], [each for each in cited if each not in citations()]


class Wording:
    """Works on `Verdict.as_json()` and its parts, in whichever language is active at each call."""

    def __init__(self, verdict: Json, rulebook: Rulebook | None = None, *, in_prices: bool = False) -> None:
        """`in_prices` writes points as differences in price, wherever a finding's quotes show how large one is."""
        self.rulebook, self.in_prices = rulebook, in_prices
        self.currency: str = verdict["currency"]
        self.zone = formats.zone_named(verdict["time_zone"])

    def finding(self, finding: Json) -> str:
        return " ".join(filter(None, (self.facts(finding), self.obstacle(finding), self.set_aside(finding))))

    def answered(self, finding: Json, *, for_client: bool) -> str:
        """A point that was open, as an officer has decided it."""
        parts = (self.facts(finding, is_decided=True), self._obstacle(finding)[0], str(scenes.ANSWERS[for_client]))
        return " ".join(filter(None, parts))

    def left_open(self, finding: Json) -> str:
        """A point that a decision could not settle."""
        said = (self.facts(finding, is_decided=True), self._obstacle(finding)[0], str(scenes.LEFT_OPEN))
        return " ".join(filter(None, said))

    def facts(self, finding: Json, *, is_decided: bool = False) -> str:
        """The finding alone, without its obstacle or why it was set aside."""
        code, standing, figures = finding["code"], finding["standing"], finding.get("figures", {})
        passage = self._passage_of(finding)
        scene = passage.say(_scene(finding))
        sentences = FINDINGS.get(f"{code}:{standing}", FINDINGS.get(code, []))
        body = passage.say(
            each for each in sentences if not (is_decided and any(each is own for own in FOR_AN_OFFICER))
        )
        if not body and not (standing == "missing_evidence" and finding.get("obstacle")):
            body = str(scenes.BY_STANDING.get(standing, scenes.BY_STANDING["judgement"]))
        settled = str(scenes.SETTLED_BEFORE) if figures.get("settled_before") else ""
        proviso = str(scenes.ON_SETTINGS_HELD) if figures.get("rests_on_settings") and not is_decided else ""
        return " ".join(filter(None, (scene, proviso, body, settled)))

    def scene(self, finding: Json) -> str:
        """Only what the log shows, with no word on whether it was right. Some findings have none."""
        return self._passage_of(finding).say(_scene(finding))

    def obstacle(self, finding: Json) -> str:
        """What is missing and what would settle it, or nothing."""
        return " ".join(self._obstacle(finding)).strip()

    def _obstacle(self, finding: Json) -> tuple[str, str]:
        if not (obstacle := finding.get("obstacle")):
            return "", ""
        passage = self._passage(obstacle.get("figures", {}))
        missing, cure = OBSTACLES.get(obstacle["code"], UNKNOWN_OBSTACLE)
        return passage.say([missing]) or str(UNKNOWN_OBSTACLE[0]), passage.say([cure])

    def set_aside(self, finding: Json) -> str:
        reason = finding.get("set_aside")
        return str(scenes.SET_ASIDE.get(reason, scenes.SET_ASIDE_OTHERWISE)) if reason else ""

    def remedy(self, remedy: Json) -> str:
        return remedies.describe(remedy, zone=self.zone, currency=self.currency)

    def arithmetic(self, remedy: Json) -> list[str]:
        return remedies.arithmetic(remedy, zone=self.zone, currency=self.currency)

    def event(self, event: Json) -> str:
        """Takes a logged event, or a whole row of the timeline."""
        if "state" not in event:
            return events.describe(event, zone=self.zone, currency=self.currency)
        if "logged" not in event:
            return self.quote(event["trigger"])
        logged = self.event(event["logged"])
        return _("{event} (in the terminal’s own log)").format(event=logged) if event["state"] == "terminal" else logged

    def quote(self, quote: Json) -> str:
        return _("{role}: {symbol} bid {bid}, ask {ask}").format(
            role=labels.QUOTE_ROLES.get(quote["role"], labels.QUOTE_ROLES["in_force"]),
            symbol=quote["symbol"],
            bid=formats.price(quote["bid"]),
            ask=formats.price(quote["ask"]),
        )

    def spike(self, test: Json) -> list[spikes.Condition]:
        return spikes.conditions(test)

    def spike_conclusion(self, test: Json) -> str:
        return spikes.conclusion(test)

    def spike_in_brief(self, test: Json) -> str:
        return spikes.in_brief(test)

    def outcome(self, name: str) -> str:
        return str(labels.OUTCOMES.get(name, labels.OUTCOMES["needs_review"]))

    def standing(self, name: str) -> str:
        return str(labels.STANDINGS.get(name, labels.STANDINGS["note"]))

    def clause(self, number: str, rulebook: Rulebook | None = None) -> str:
        name, about = self.clauses([number]), self.clause_subject(number, rulebook)
        return f"{name}: {about}" if about else name

    def clause_subject(self, number: str, rulebook: Rulebook | None = None) -> str:
        """A rulebook says it only in English, so other languages get nothing."""
        terms = rulebook or self.rulebook
        mapped = terms.mapped(number) if terms and formats.locale().language == "en" else None
        return mapped.about if mapped else ""

    def clauses(self, numbers: Sequence[str]) -> str:
        """The law's rules come after the terms' clauses, each under its own name."""
        laws, own = parted(numbers)
        many = _("Clauses {numbers}").format(numbers=formats.listed(own)) if len(own) > 1 else ""
        return "; ".join([*([many] if many else [_("Clause {number}").format(number=each) for each in own]), *laws])

    def money(self, amount: formats.Number) -> str:
        return formats.money(amount, self.currency)

    def price(self, value: formats.Number) -> str:
        return formats.price(value)

    def moment(self, value: datetime | str) -> str:
        return formats.moment(value, self.zone)

    def day(self, value: date | str) -> str:
        """A date, or the platform's day at a moment."""
        if isinstance(value, datetime) or (isinstance(value, str) and "T" in value):
            value = formats.local(value, self.zone).date()
        return formats.day(value)

    def _passage_of(self, finding: Json) -> Passage:
        passage = self._passage(
            {"at": finding.get("at"), "ticket": finding.get("ticket"), **finding.get("figures", {})}
        )
        passage.point = point_of(finding) if self.in_prices else None
        return passage

    def _passage(self, figures: Json) -> Passage:
        return Passage({**figures, **_special_cases(figures)}, zone=self.zone, currency=self.currency)


def _special_cases(figures: Json) -> dict[str, Any]:
    """Figures that exist only where the usual sentence would read oddly, and so choose another."""

    def same(one: str, other: str) -> bool:
        return one in figures and other in figures and Decimal(figures[one]) == Decimal(figures[other])

    distance = figures.get("distance_points", 0)
    unwanted = [each for each in ("stop_loss", "take_profit") if not Decimal(figures.get(f"asked_{each}_price", 1))]
    return {
        **{f"asked_{each}_price": None for each in unwanted},
        "unwanted_order": next(iter(unwanted), None),
        "estimated_amount": figures.get("margin_amount") if figures.get("margin_is_estimated") else None,
        "hedged_amount": figures.get("margin_amount") if figures.get("hedge_is_assumed") else None,
        "classed_amount": figures.get("margin_due_amount") if figures.get("class_is_assumed") else None,
        "lawful_amount": figures.get("margin_amount") if figures.get("protection") else None,
        "gained_ticket": figures.get("ticket") if figures.get("has_gained") else None,
        "only_price": figures["low_price"] if same("low_price", "high_price") else None,
        "only_at": figures.get("from_at") if figures.get("from_at") == figures.get("until_at") else None,
        "borderline_percent": figures["level_percent"] if same("level_percent", "stop_out_percent") else None,
        "wrong_side_points": -distance if distance < 0 else None,
    }
