"""An account's server, login, client and currency, and what is fixed against a change of them."""

from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from brokerage import models
from disputes.api import tokens
from disputes.models import ApiToken, Mail
from disputes.workflow import conversation, settlement
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from ledger import handover
from ledger.models import Entry, Handover
from tests.disputes.admin.records import edit, page_of
from tests.disputes.workflow.books import entries

GOODWILL = Choice(outcome="goodwill", remedies=[OwnRemedy(kind="credit", amount=Decimal(5000))], reason="Sorry.")


def change(desk, account, **typed):
    return desk.open(page_of(account)).follow("Change whose").press("Change the account", reason="A slip.", **typed)


def test_the_form_changes_them_only_until_the_account_is_in_use(scene, desk):
    account = models.Account.objects.create(server=scene.server, login="6001", client=scene.account.client)
    edit(desk.http, account, login="6002")
    account.refresh_from_db()
    scene.spike(account=account)
    edit(desk.http, account, login="6003", currency="JPY", leverage="50")
    assert models.Account.objects.values_list("login", "currency", "leverage").get(pk=account.pk) == ("6002", "USD", 50)
    assert desk.open(page_of(account)).follow("Change whose").response.status_code == 403


def test_a_posted_instruction_stays_as_it_was(scene, settled, other_desk):
    before, elsewhere = handover.instruction(Entry.objects.get()), models.Server.objects.create(name="Other")
    edit(other_desk.http, scene.server, name="Renamed")
    change(other_desk, scene.account, server=elsewhere.pk, login="9999", currency="JPY")
    assert (handover.instruction(Entry.objects.get()), first_fault()) == (before, None)
    assert "login from 5001 to 9999" in other_desk.open(page_of(scene.account, "history")).text()
    assert "to 9999 on Other in JPY" in other_desk.case(settled).text("history")


@pytest.mark.usefixtures("settled")
def test_verification_finds_an_instruction_that_was_redirected():
    Handover.objects.update(server="Other")
    assert "does not go to the payee that was approved" in first_fault()


@pytest.mark.parametrize("changed", [{"login": "9999"}, {"currency": "EUR"}])
def test_an_approved_remedy_is_not_posted_to_another_payee(scene, complaint, officer, other_desk, changed):
    scene.decide(complaint, officer, settle=False)
    assert "approved and not yet posted" in change(other_desk, scene.account, **changed).text()
    models.Account.objects.update(**changed)
    settlement.settle(complaint.pk, now=timezone.now())
    settlement.release(complaint.pk, reason="Pay it.", actor=officer, now=timezone.now())
    assert (scene.fresh(complaint).follow_up, entries()) == ("held", [])


@pytest.mark.parametrize("by_the_step", [True, False])
def test_an_offer_in_yen_never_becomes_dollars(scene, about_a_bonus, officer, senior_officer, other_desk, by_the_step):
    account = scene.add_account("7001", currency="JPY")
    offered = scene.decide(about_a_bonus(account=account), officer, GOODWILL, second=senior_officer)
    offer = offered.proposal.pk
    if by_the_step:
        change(other_desk, account, currency="USD")
        assert scene.fresh(offered).state == "in_review"
    else:
        models.Account.objects.update(currency="USD")
        assert scene.fresh(offered).proposal.currency == "JPY"
    with pytest.raises(WorkflowError, match="no longer open"):
        conversation.accept_offer(offered.pk, offer, actor=None, now=timezone.now())


def test_a_remedy_in_the_old_currency_is_asked_about_and_not_deducted(scene, settled, other_desk):
    change(other_desk, scene.account, currency="EUR")
    draft = scene.draft(scene.lodge())
    assert (draft.total > 500, [each.remedy.amount for each in draft.unanswered]) == (True, [620])


def test_complaints_stay_with_whoever_made_them(scene, settled, other_desk, make_user, signed_in, send_mail, client):
    newcomer, undecided = make_user("client"), scene.lodge()
    change(other_desk, scene.account, client=newcomer.client.pk)
    send_mail()
    assert set(Mail.objects.values_list("sent_to", flat=True)) == {scene.user.email}
    for user, is_theirs in ((scene.user, True), (newcomer, False)):
        http = signed_in(user)
        token = ApiToken(name="Portal", scopes=["complaints:read", "ledger:read"], client=user.client)
        bearer = {"Authorization": f"Bearer {tokens.issue(token, actor=None, now=timezone.now())}"}
        lists = (f"/api/v1/{each}/" for each in ("complaints", "letters", "remedies", "entries"))
        pages = [
            http.get("/"),
            http.get(settled.get_absolute_url()),
            *(client.get(url, headers=bearer) for url in lists),
        ]
        assert [each.status_code == 200 and settled.reference in each.text for each in pages] == [is_theirs] * 6
    statement = signed_in(newcomer).get(reverse("area:statement", args=[scene.account.pk]))
    assert ("10,110.00" in statement.text, settled.reference in statement.text) == (True, False)

    draft = scene.draft(scene.fresh(undecided), Choice(outcome="rejected", reason="Not your account."))
    assert (draft.judged.case.logs, draft.judged.case.account.balance) == ((), None)
    with pytest.raises(WorkflowError, match="belongs to another client"):
        scene.draft(scene.fresh(undecided), GOODWILL)
