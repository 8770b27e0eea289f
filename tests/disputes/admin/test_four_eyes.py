"""Nobody moves more than the limit alone, in either direction."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from brokerage import models
from brokerage.evidence.importing import import_path
from brokerage.evidence.withdrawal import withdraw
from disputes.api import tokens
from disputes.engine.case import ComplaintKind, Party
from disputes.models import ApiToken, Desk
from disputes.oversight import batch, sweeps
from disputes.oversight.periods import Period
from disputes.workflow import conversation, review
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import NotAllowed, WorkflowError
from tests.disputes.admin.records import add, edit, page_of
from tests.disputes.scene import STOPPED_BY_SPIKE
from tests.disputes.workflow.books import entries

pytestmark = pytest.mark.mail(sent=False)


def because(scene, complaint, officer, choice=None):
    draft = work_out(scene.fresh(complaint), choice or Choice(), now=timezone.now(), decider=officer)
    return " ".join(draft.second_officer_because)


def eurusd():
    return models.Instrument.objects.get()


def import_table(scene, text, user):
    path = scene.folder / f"table-{next(scene.numbers)}.csv"
    path.write_text(text)
    return import_path(path, {"time_zone": "UTC"}, user=user).source


def by_a_form(scene, officer, http):
    edit(http, eurusd(), contract_size="150000", mistake="on")


def by_a_table(scene, officer, http):
    import_table(scene, "symbol,digits,contract_size,mistake\nEURUSD,5,150000,yes\n", officer)


def through_the_api(scene, officer, http):
    secret = tokens.issue(ApiToken(name="Bridge", scopes=["evidence"]), actor=officer, now=timezone.now())
    table = SimpleUploadedFile("instruments.csv", b"symbol,digits,contract_size,mistake\nEURUSD,5,150000,yes\n")
    http.post("/api/v1/imports/", {"file": table, "confirm": "true"}, headers={"Authorization": f"Bearer {secret}"})
    scene.work()


@pytest.mark.parametrize("change", [by_a_form, by_a_table, through_the_api])
def test_whoever_raised_the_contract_size_cannot_approve_the_larger_sum_alone(
    scene, complaint, officer, senior_officer, desk, change
):
    change(scene, officer, desk.http)
    assert because(scene, complaint, senior_officer) == ""
    assert "it would be upheld, for 620.00 USD" in because(scene, complaint, officer)
    assert scene.decide(complaint, officer).state == "awaiting_second"
    for text in (desk.open(page_of(eurusd(), "history")).text(), desk.case(complaint).text("history")):
        assert "contract size from 100000 to 150000" in text
    assert eurusd().contract_size == 150_000


def test_a_change_that_alters_nothing_or_that_another_has_overwritten_takes_nobody(
    scene, complaint, officer, desk, other_desk
):
    edit(desk.http, eurusd(), stop_level="3", contract_size="120000", mistake="on")
    edit(desk.http, scene.account, leverage="200")
    edit(other_desk.http, eurusd(), contract_size="110000", mistake="on")
    assert because(scene, complaint, officer) == ""


def test_supplying_what_was_missing_does_not_count(scene, officer, desk):
    eurusd().delete()
    complaint = scene.lodge()
    scene.spike()
    add(desk.http, models.Instrument, symbol="EURUSD", base="EUR", quote="USD", digits="5", contract_size="100000")
    assert scene.decide(scene.fresh(complaint), officer).state == "closed"


def test_a_missing_balance_may_be_supplied_but_one_that_overrides_another_counts(scene, officer, desk):
    scene.import_quotes()
    scene.import_log("10:00:30,open,101,EURUSD,buy,1,1.10010\n10:02:30,close,101,,,,1.10010,,stop_out")
    complaint = scene.lodge(kind=ComplaintKind.STOP_OUT, occurred_at=scene.at("10:02:30"))
    add(desk.http, models.Snapshot, account=scene.account.pk, balance="100")
    assert "it would be upheld" in because(scene, complaint, officer)
    models.Snapshot.objects.filter(balance="10000.00").delete()
    assert because(scene, complaint, officer) == ""


def test_an_incident_that_turns_a_rejection_into_a_payment(scene, officer, desk):
    scene.import_quotes("time,bid,ask\n10:00:00,1.10000,1.10010\n10:05:00,1.09500,1.09510\n10:06:00,1.09520,1.09530")
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=1))
    complaint, at = scene.lodge(), f"{scene.day} 10:05:00"
    assert complaint.recommended == "rejected"
    add(desk.http, models.Incident, kind="error_quote", start=at, end=at, symbol="EURUSD")
    assert "it would be not upheld" in because(scene, complaint, officer)


def test_a_ruling_that_turns_a_payment_into_a_rejection(scene, complaint, officer, senior_officer):
    at = scene.at("10:05:00")
    ruling = {"symbol": "EURUSD", "start": at, "end": at, "reason": "Checked.", "now": timezone.now()}
    review.rule_on_quotes(complaint.pk, erroneous=False, actor=officer, **ruling)
    assert scene.decide(scene.fresh(complaint), officer).state == "awaiting_second"
    review.send_back(complaint.pk, reason="No.", actor=senior_officer, now=timezone.now())
    review.rule_on_quotes(complaint.pk, erroneous=True, actor=officer, **ruling)
    assert because(scene, complaint, officer) == ""


@pytest.mark.parametrize("by_withdrawal", [True, False])
def test_taking_away_anothers_incident(scene, complaint, officer, senior_officer, desk, by_withdrawal):
    table = f"kind,start,end\nnews,{scene.day} 10:00:00,{scene.day} 10:10:00\n"
    source = import_table(scene, table, senior_officer)
    if by_withdrawal:
        withdraw(source, reason="No news.", user=officer)
    else:
        desk.http.post(page_of(models.Incident.objects.get(), "delete"), {"post": "yes"})
    assert "Removed incident News" in because(scene, complaint, officer)
    assert not models.Incident.objects.exists()


@pytest.mark.parametrize("kind", ["ticks", "server_log"])
def test_withdrawing_the_evidence_and_rejecting_for_want_of_it(scene, complaint, officer, kind):
    withdraw(models.Import.objects.get(kind=kind), reason="Doubtful.", user=officer)
    assert "Withdrew import" in because(scene, complaint, officer, Choice(outcome="rejected", reason="No proof."))
    assert models.Import.objects.get(kind=kind).status == "withdrawn"


@pytest.mark.parametrize(("lots", "is_altered"), [(1, False), ("1.5", True)])
def test_a_log_that_is_replaced_counts_only_if_the_decision_differs(scene, complaint, officer, lots, is_altered):
    withdraw(models.Import.objects.get(kind="server_log"), reason="A better copy.", user=officer)
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=lots).replace("10:05:00", "10:05:01.400"))
    assert bool(because(scene, complaint, officer)) is is_altered


def test_whoever_raised_the_limit_cannot_use_it(scene, officer, senior_officer, other_desk):
    scene.spike(lots=2)
    complaint = scene.lodge()
    edit(other_desk.http, Desk.current(), second_officer_above="USD 5000")
    assert "to USD 5000" in because(scene, complaint, senior_officer)
    assert because(scene, complaint, officer) == ""


def test_the_limit_counts_thirty_days_of_a_clients_accounts(scene, settled, officer, senior_officer, time_machine):
    other = models.Account.objects.create(server=scene.server, login="5002", client=scene.account.client)
    scene.spike(account=other, ticket="201")
    stranger = scene.add_account("5003")
    scene.spike(account=stranger)
    again = scene.lodge(account=other, tickets=["201"])
    assert "620.00 USD that this client was granted in 30 days" in because(scene, again, senior_officer)
    assert because(scene, scene.lodge(account=stranger), officer) == because(scene, scene.lodge(), officer) == ""
    time_machine.move_to(timezone.now() + timedelta(days=30, minutes=1))
    assert because(scene, again, officer) == ""


def test_what_two_officers_granted_is_not_counted(scene, officer, senior_officer):
    scene.spike(lots=2)
    sweep = sweeps.start(Period(scene.at("10:00"), scene.at("10:10")), actor=officer, now=timezone.now())
    scene.work()
    batch.approve(sweep.pk, actor=officer, now=timezone.now())
    batch.second(sweep.pk, actor=senior_officer, now=timezone.now())
    scene.import_log(STOPPED_BY_SPIKE.format(ticket=102, lots=1))
    assert scene.decide(scene.lodge(tickets=["102"]), officer).state == "closed"


def test_a_sum_cannot_be_split_over_reconsiderations(scene, settled, officer):
    scene.import_quotes("time,bid,ask\n10:45:00,1.10600,1.10610\n10:50:00,1.10600,1.10610")
    review.reconsider(settled.pk, reason="Later quotes.", actor=officer, now=timezone.now())
    assert scene.decide(scene.fresh(settled), officer).state == "awaiting_second"


@pytest.mark.parametrize(("fee", "state"), [("1000.00", "closed"), ("1000.01", "awaiting_second")])
@pytest.mark.parametrize("by_answer", [True, False])
def test_refusing_a_proposed_sum_over_the_limit(scene, officer, fee, state, by_answer):
    scene.import_quotes()
    scene.import_log(f"10:00:30,open,101,EURUSD,buy,1,1.10010\n10:05:30,balance,900,,,,,,,-{fee},Admin fee #101")
    complaint = scene.lodge(kind=ComplaintKind.CHARGE)
    answers = {each["key"]: False for each in complaint.recommendation.verdict["proposal"]["questions"]}
    choice = Choice(answers=answers, reason="Ours.") if by_answer else Choice(outcome="rejected", reason="Ours.")
    assert scene.decide(complaint, officer, choice).state == state


def test_nor_can_one_officer_drop_such_a_dispute_or_dismiss_such_a_top_up(scene, settled, officer):
    scene.import_quotes("time,bid,ask\n10:45:00,1.11600,1.11610\n10:50:00,1.11600,1.11610")
    with pytest.raises(WorkflowError, match=r"1,480\.00 USD is at stake"):
        review.dismiss_top_up(settled.pk, reason="No.", actor=officer, now=timezone.now())
    ours = scene.lodge(initiated_by=Party.COMPANY)
    with pytest.raises(WorkflowError, match="is at stake"):
        conversation.withdraw(ours.pk, reason="No.", actor=officer, now=timezone.now())


def test_a_second_officer_who_confirms_other_figures_only_proposes_them(
    scene, officer, senior_officer, desk, other_desk
):
    scene.spike(lots=2)
    complaint = scene.decide(scene.lodge(), officer)
    edit(other_desk.http, eurusd(), contract_size="150000", mistake="on")
    assert "It was: Upheld, 1,240.00" in other_desk.case(complaint).follow("Give second approval").text()
    other_desk.press("Propose these figures instead")
    proposal = scene.fresh(complaint).proposal
    assert (proposal.proposed_by, proposal.total, entries()) == (senior_officer, Decimal(1860), [])
    with pytest.raises(NotAllowed):
        review.second(complaint.pk, fingerprint=proposal.fingerprint, actor=senior_officer, now=timezone.now())
    assert "from 100000 to 150000" in desk.case(complaint).follow("Give second approval").text()


def test_an_earlier_remedy_is_answered_for_on_the_confirmation_page(scene, about_a_bonus, desk, other_desk):
    bonus = about_a_bonus()
    own = {"outcome": "upheld", "kind_1": "credit", "amount_1": "50", "reason": "The bonus was due."}
    desk.case(bonus).follow("Decide").press("Check the figures", **own).press("Send to a second officer")
    other_desk.case(bonus).follow("Give second approval").press("Confirm and pay")
    scene.spike()
    complaint, field = scene.lodge(), f"earlier_{bonus.decisions.get().remedy_rows.get().pk}"
    assert "Not deducted: the credit of 50.00 USD that names no ticket" in desk.case(complaint).follow("Approve").text()
    assert "Confirm and pay" not in desk.text()
    assert "Confirm and pay 570.00" in desk.press("Check the figures again", **{field: "this"}).text()
    assert "Say why" in desk.press("Check the figures again", **{field: "else"}).text()
    desk.press("Try again", why_else="It was a bonus.").press("Send to a second officer")
    assert "It was a bonus." in other_desk.case(complaint).follow("Give second approval").text()
    other_desk.press("Confirm and pay 620.00")
    assert (entries(), "It was a bonus." in other_desk.text()) == ([("credit", "50.00"), ("credit", "620.00")], True)
