from datetime import UTC, date, datetime, timedelta

import pytest
import time_machine
from django.utils import timezone

from brokerage.models import AccountTerms
from disputes.engine.case import ComplaintKind, Party
from disputes.engine.rulebook import Channel
from disputes.models import Complaint, Desk, Letter, Terms
from disputes.regulators import PRESETS
from disputes.workflow import intake
from disputes.workflow.attachments import Upload
from disputes.workflow.errors import Invalid, KeyReused


def test_lodging_gives_a_reference_a_deadline_a_recommendation_and_an_acknowledgement(complaint, mailoutbox):
    assert (complaint.state, complaint.recommended, str(complaint.recommended_amount)) == (
        "in_review",
        "upheld",
        "620.00",
    )
    assert complaint.relies_on == "5.23"
    assert complaint.decide_by > complaint.lodged_at.date()
    (mail,) = (each for each in mailoutbox if each.to == [complaint.account.client.email])
    assert complaint.reference in mail.subject
    assert mail.attachments[0].content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("lacking", "field"),
    [
        ({"name": " "}, "name"),
        ({"occurred_at": None}, "time"),
        ({"tickets": []}, "tickets"),
        ({"description": ""}, "description"),
        ({"kind": None}, "clause"),
    ],
)
def test_a_missing_field_is_named_and_nothing_is_stored(scene, lacking, field):
    with pytest.raises(Invalid) as refused:
        scene.lodge(**lacking)
    assert list(refused.value.problems) == [field]
    assert not Complaint.objects.exists()


def test_the_required_fields_are_the_rulebooks(scene):
    scene.server.rulebook = "alpari-2020"
    scene.server.save()
    assert scene.lodge(name="", tickets=[]).missing_fields == []


def test_an_instruction_needs_no_ticket_and_a_withdrawal_no_time(scene):
    assert scene.lodge(kind=ComplaintKind.INSTRUCTION, tickets=[]).missing_fields == []
    withdrawal = scene.lodge(kind=None, category="withdrawal", tickets=[], occurred_at=None)
    assert (withdrawal.kind, withdrawal.recommended, withdrawal.lodge_by) == ("other", "needs_review", None)


def test_an_officer_records_an_incomplete_letter_as_it_came(scene):
    scene.spike()
    complaint = scene.lodge(channel=Channel.EMAIL, lacked=["login"], accept_incomplete=True)
    assert (complaint.recommended, complaint.recommendation.verdict["clauses"]) == ("refused", ["8.3"])


def test_the_true_time_of_receipt_counts(scene):
    scene.spike()
    received_at = timezone.now()
    with time_machine.travel(received_at + timedelta(days=10)):
        assert intake.late_since(scene.submission(), now=timezone.now())
        assert scene.lodge().recommended == "refused"
        assert scene.lodge(channel=Channel.EMAIL, received_at=received_at).recommended == "upheld"


def test_the_same_submission_twice_lodges_once(scene):
    assert scene.lodge(key="once") == scene.lodge(key="once")
    with pytest.raises(KeyReused):
        scene.lodge(key="once", description="Something else.")
    assert Letter.objects.count() == 1


def test_abusive_wording_is_flagged_and_refuses_nothing(scene):
    scene.spike()
    complaint = scene.lodge(description="You thieves closed my trade.")
    assert (complaint.abusive, complaint.recommended) == (True, "upheld")


def test_an_attachment_keeps_only_its_own_name(scene):
    complaint = scene.lodge(uploads=[Upload("..\\..\\etc/pass\nwd.txt", b"made up")])
    assert complaint.attachments.get().name == "passwd.txt"


def test_the_companys_own_dispute_sends_no_acknowledgement(scene):
    scene.spike()
    complaint = scene.lodge(initiated_by=Party.COMPANY, name="")
    assert (complaint.lodge_by, complaint.recommended, complaint.letters.count()) == (None, "upheld", 0)


def test_a_complaint_is_judged_by_the_terms_in_force_at_the_event(scene):
    scene.spike()
    Terms.objects.create(name="ours", text='extends = "grand-capital-2010"\n[procedure]\ndecide_within_days = 3')
    AccountTerms.objects.create(account=scene.account, rulebook="ours", in_force_from=scene.at("10:04:00"))
    AccountTerms.objects.create(account=scene.account, rulebook="alpari-2020", in_force_from=scene.at("10:06:00"))
    # The client's time falls under the later terms, and the log's under ours.
    complaint = scene.lodge(occurred_at=scene.at("10:07:00"))
    assert (complaint.rulebook, complaint.recommendation.verdict["remedies"][0]["kind"]) == ("ours", "reopen")


@pytest.mark.parametrize(
    ("preset", "acknowledge", "holding", "final"),
    [
        ("fca", date(2024, 2, 1), date(2024, 3, 27), date(2024, 3, 27)),
        ("cysec", date(2024, 2, 5), date(2024, 3, 31), date(2024, 4, 30)),
        ("asic", date(2024, 2, 1), date(2024, 3, 1), date(2024, 3, 1)),
    ],
)
def test_the_regulators_clocks_run_from_receipt(scene, preset, acknowledge, holding, final):
    Desk.objects.create(pk=1, **PRESETS[preset])
    received_at = datetime(2024, 1, 31, 12, tzinfo=UTC)
    complaint = scene.lodge(category="bonus", occurred_at=None, channel=Channel.POST, received_at=received_at)
    assert (complaint.acknowledge_by, complaint.holding_letter_by, complaint.final_answer_by) == (
        acknowledge,
        holding,
        final,
    )
