"""A letter answers what its client asked."""

import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from html import unescape
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.utils import timezone, translation

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.engine.files.rulebooks import built_in, built_in_names
from disputes.letters import decided
from disputes.letters.rendering import cover_note, render_html
from disputes.models import Decision, Desk
from disputes.regulators import PRESETS
from disputes.wording import provisions
from disputes.workflow import decisions
from tests.disputes.letters import examples
from tests.disputes.letters.test_letters import CASES, NOW, SPIKE, assert_says, complaint_of, decision_of

pytestmark = [pytest.mark.django_db, pytest.mark.mail(sent=False)]


def letter(complaint, decision=None, kind="decision"):
    decision = decision or (complaint.decisions.latest("number") if kind == "decision" else None)
    html = render_html(kind, complaint, decision=decision, issued_at=timezone.now() if complaint.pk else NOW)
    body = re.sub(r"</?span[^>]*>", "", html.partition("</head>")[2])
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def of_case(name, **fields):
    return letter(
        complaint_of(kind=load_case(CASES / f"{name}.toml").complaint.kind, **fields), decision_of(name, chart=None)
    )


def assert_in_order(text, *parts):
    assert_says(text, *parts)
    assert sorted(parts, key=text.index) == list(parts), text


def test_the_point_raised_is_answered_before_a_separate_error(scene, officer):
    complaint = scene.decide(examples.frozen(scene), officer)
    opening = [
        "The app froze",
        "the point that you raised does not succeed",
        "620.00 USD",
        "no such instruction reached",
    ]
    text = letter(complaint)
    assert_in_order(text, *opening, "A separate matter", "was an error quote", "jumped by 0.00805 ")
    assert_says(text, "never reached our server", never=["points"])
    assert_in_order(cover_note("decision", complaint, complaint.decisions.get()), *opening, "A separate matter")


@pytest.mark.parametrize(
    ("claimed", "parts", "never"),
    [
        ("744.00", ["the other 614.00 USD", "move 604.00 USD The spread 10.00 USD Not paid 614.00 USD"], ["beyond"]),
        ("800.00", ["loss that was booked 56.00 USD Not paid 670.00 USD"], []),
        ("300.00", ["the other 170.00 USD", "no ground in the records", "Booked in all −744.00 USD"], ["Not paid"]),
        ("130.00", ["That covers the 130.00 USD"], ["not paying", "in part"]),
    ],
)
def test_the_rest_of_a_claim_is_accounted_for(scene, officer, claimed, parts, never):
    complaint = scene.decide(examples.slipped(scene, claimed_amount=Decimal(claimed)), officer)
    assert_says(letter(complaint), "crediting 130.00 USD", *parts, never=never)


def test_a_second_complaint_is_told_the_sum_date_and_reference_also_in_a_preview(scene, officer):
    first = scene.decide(examples.slipped(scene), officer)
    second = examples.again(scene)
    preview = letter(second, decisions.unsaved(scene.draft(second), decided_by=officer))
    today = f"{timezone.now().day} {timezone.now():%B %Y}"
    for text in (preview, letter(scene.decide(second, officer))):
        assert_says(text, f"paid you 130.00 USD for this on {today}, under the reference {first.reference}", "614.00")


def test_a_payment_by_hand_is_named_and_counts_once(scene, officer):
    complaint = examples.slipped(scene, further="11:00:00,correction,101,,,,,,,130.00,Slippage refund")
    text = letter(scene.decide(complaint, officer))
    assert_says(text, "already credited 130.00 USD", "“Slippage refund”", "Not paid 614.00 USD", never=["beyond"])


def test_a_partly_upheld_complaint_says_which_ticket(scene, officer):
    assert_in_order(
        letter(scene.decide(examples.two_tickets(scene), officer)),
        "in part. We find for you on ticket 101, but not on ticket 102",
        "Ticket 101, the close: upheld",
        "Ticket 102, the close: not upheld",
        "146.00 USD Not paid 1,370.00 USD",
        "for lost profit",
    )


def test_a_merged_complaints_words_are_answered_too(scene, officer):
    kept, other = examples.merged(scene, officer)
    assert_in_order(letter(scene.decide(kept, officer)), f"your complaint {other.reference}: Nobody has", "We uphold")


def test_an_appeal_opens_with_its_grounds_and_their_answer(scene, officer, make_user):
    text = letter(examples.appealed(scene, officer, make_user("officer")))
    assert_in_order(text, "only a part of my loss", "on your appeal", "The rest was lost", "already paid you 130.00")


def test_an_award_says_whose_it_is_and_offers_no_appeal(scene, officer, make_user):
    Desk.objects.create(pk=1, **PRESETS["fca"])
    text = letter(examples.awarded(scene, officer, make_user("officer")))
    parts = ["award of 200.00 USD", "PNX-1", "already paid 130.00 USD", "crediting 70.00 USD", "for the trouble"]
    assert_says(text, *parts, never=["appeal", "right to refer", "We uphold"])


def test_corrected_particulars_are_told():
    first = {"tickets": ["110"], "kind": "swap", "occurred_at": "2024-03-04T09:05:00Z", "account": "5001"}
    text = of_case(SPIKE, as_lodged=first)
    assert_says(text, "first named ticket 110", "about ticket 101", "first given A swap", "first given 4 March 2024")


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("uk-short-stop-is-reached-by-the-ask", "while the bid on the chart had not"),
        ("uk-short-take-profit-needs-the-ask", "but the ask did not"),
    ],
)
def test_a_short_is_told_of_the_ask(name, part):
    assert_says(of_case(name), "closed by buying, at the ask", "the bid was 1.", "when the ask reaches its level", part)


def test_a_mark_up_is_told():
    case = load_case(CASES / "uk-short-take-profit-needs-the-ask.toml")
    instruments = {name: replace(each, ask_markup=3) for name, each in case.instruments.items()}
    verdict = adjudicate(replace(case, instruments=instruments)).as_json()
    decision = decision_of("uk-short-take-profit-needs-the-ask", verdict=verdict, chart=None)
    assert "0.00003 on the ask" in letter(complaint_of(kind="not_executed"), decision)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("grand-swap-is-triple-on-wednesday", ["counts three times", "−6.5 points × 1.00 USD × 2 lots × 3 = −39.00"]),
        ("grand-swap-tripled-on-a-tuesday", ["swap of −39.00 USD", "counts once", "× 2 lots = −13.00 USD"]),
    ],
)
def test_a_nights_swap_has_its_rate_and_arithmetic(name, parts):
    assert_says(of_case(name), *parts)


@pytest.mark.parametrize("language", ["en", "es", "fr"])
@pytest.mark.parametrize("name", built_in_names())
def test_every_rule_has_a_sentence(name, language):
    rulebook = built_in(name)
    with translation.override(language):
        for rule in rulebook.clauses:
            [sentence] = provisions.of_clause("1", rulebook.model_copy(update={"clauses": {rule: ("1",)}}))
            assert re.fullmatch(r"[^{}_]{20,}\.", sentence), rule


def test_a_clause_of_many_rules_is_told_by_the_one_that_applied():
    finding = {"code": "not_reached", "clauses": ["T5"], "figures": {"order": "buy_limit", "watched": "ask"}}
    said = provisions.of_clause("T5", built_in("retail-market-execution"), finding)
    assert said == ["An order to buy is triggered when the ask reaches its level."]


def test_every_worked_case_gives_a_letter_that_explains_its_clauses_and_adds_up():
    for path in CASES.glob("*.toml"):
        case = load_case(path)
        verdict = adjudicate(case, with_timeline=False).as_json()
        decision = decision_from(verdict)
        if decision is None:
            continue
        about = {"kind": case.complaint.kind, "tickets": list(case.complaint.tickets)}
        complaint = complaint_of(claimed_amount=Decimal(90_000), **about)
        sections = decided.sections(complaint, decision, Desk(), NOW.date())
        text = " ".join(each.text for section in sections for each in section.paragraphs)
        assert not re.search(r"[{}_]|None|officer’s judgement", text), (path.stem, text)
        explained = " ".join(each.text for own in sections for each in own.paragraphs if each.style == "plain")
        assert [each for each in decision.clauses if each not in explained] == [], path.stem
        for section in (each for each in sections if each.sums):
            *parts, whole = (Decimal(re.sub(r"[^\d.-]", "", own.replace("−", "-"))) for _, own in section.sums)
            assert sum(parts) == whole, path.stem


def decision_from(verdict):
    """As recommended, or with every question answered for the client."""
    if verdict["outcome"] != "needs_review":
        given = verdict
    elif (given := verdict.get("proposal")) and given["outcome"] != "needs_review":
        given["answered"] = True
    else:
        return None
    about = {"outcome": given["outcome"], "remedies": given["remedies"], "departs": given is not verdict}
    return Decision(pk=1, number=1, occasion="first", verdict=verdict, act_by=NOW.date(), **about)


def test_a_verdict_without_the_later_figures_still_gives_its_letter():
    decision = decision_of("grand-swap-tripled-on-a-tuesday", chart=None)
    for key in ("breakdowns", "tested", "untested"):
        del decision.verdict[key]
    for finding in decision.verdict["findings"]:
        finding["figures"] = {name: each for name, each in finding["figures"].items() if "night_" not in name}
    text = letter(complaint_of(kind="swap", claimed_amount=Decimal(39)), decision)
    assert_says(text, "the swap rate gives −13.00 USD", "the other 13.00 USD")


@pytest.mark.parametrize(
    ("preset", "final", "waiting", "never"),
    [
        ("fca", ["org.uk Its leaflet", "6 months from", "do not waive", "final answer"], "8 weeks", ["go to court"]),
        ("cysec", ["Republic of Cyprus", "regulator, CySEC, or go to court"], "3 months", ["waive", "free to you"]),
        ("asic", ["Ticket 101, the close: not upheld", "1800 931 678", "afca.org.au"], "30 days", ["waive"]),
    ],
)
def test_each_regulators_letters_hold_what_it_asks(preset, final, waiting, never):
    Desk.objects.create(pk=1, **PRESETS[preset])
    assert_says(of_case("uk-short-stop-is-reached-by-the-ask"), *final, never=never)
    assert_says(
        letter(complaint_of(), kind="acknowledgement"), f"allows us {waiting}", PRESETS[preset]["refer_website"]
    )


@pytest.mark.parametrize(("days", "is_summary"), [(3, True), (6, False)])
def test_an_offer_accepted_by_the_third_business_day_is_confirmed_as_resolved(days, is_summary):
    Desk.objects.create(pk=1, **PRESETS["fca"] | {"late_referrals": "allowed"})
    about = {"remedies": [{"kind": "credit", "amount": "50.00"}], "decided_at": NOW + timedelta(days=days)}
    text = letter(complaint_of(), decision_of(SPIKE, outcome="goodwill", departs=True, **about))
    assert ("consider your complaint resolved" in text) is is_summary
    assert_says(text, "we waive the time limits", "leaflet", never=["must do so"])


@pytest.mark.parametrize("preset", PRESETS)
def test_an_upgraded_desk_gets_its_regulators_contents(preset):
    Desk.objects.create(pk=1, **dict(list(PRESETS[preset].items())[:7]))
    fill_in = import_module("disputes.migrations.0011_final_answers_data").fill_in
    fill_in(apps, SimpleNamespace(connection=connection))
    assert Desk.objects.values(*PRESETS[preset]).get() == PRESETS[preset]
