"""Paying once and four eyes, where steps come in an awkward order."""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.utils import timezone

from brokerage import models
from brokerage.evidence.withdrawal import withdraw
from disputes.engine.case import ComplaintKind as K
from disputes.engine.case import Party
from disputes.models import Desk
from disputes.oversight import batch, sweeps
from disputes.oversight.periods import Period
from disputes.workflow import account_identity, conversation, follow_up, review
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.statement import statement
from ledger.models import Entry, Handover
from tests.disputes.admin import records
from tests.disputes.scene import SPIKE, STOPPED_BY_SPIKE

now = timezone.now
LOG = STOPPED_BY_SPIKE.format(ticket="101", lots=1)


def paid():
    return sum(each.amount for each in Entry.objects.all())


def credit(amount, ticket="", outcome="upheld", **more):
    return Choice(
        outcome=outcome, remedies=[OwnRemedy(kind="credit", ticket=ticket, amount=D(amount))], reason="So.", **more
    )


def take_back(scene, source, user):
    withdraw(source, reason="Wrong.", user=user)
    scene.work()


def the_log():
    return models.Import.objects.filter(status="active", log_files__isnull=False).earliest("pk")


def row(amount, ticket="", comment="", kind="correction", seconds=0):
    return f"{now() + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S.%f},{kind},{ticket},,,,,,,{amount},{comment}\n"


def state(entry=None):
    return Handover.objects.get(**({"entry": entry} if entry else {})).state


def balance(scene):
    return statement(models.Account.objects.get(pk=scene.account.pk), now=now()).balance


def again(scene, complaint, officer):
    review.reconsider(complaint.pk, reason="Again.", actor=officer, now=now())
    return scene.fresh(complaint)


def attempt(scene, complaint, officer, choice=None, **more):
    try:
        return scene.decide(complaint, officer, choice, **more)
    except WorkflowError:
        return scene.fresh(complaint)


def because(scene, complaint, officer, choice=None):
    return work_out(scene.fresh(complaint), choice or Choice(), now=now(), decider=officer).second_officer_because


def two():
    return "".join(sorted((LOG + LOG.replace(",101,", ",102,")).splitlines(keepends=True)))


def reversal(entry):
    return Choice(outcome="rejected", remedies=[OwnRemedy(kind="reversal", entry=entry.number)], reason="No.")


def change_account(scene, actor, **fields):
    account = models.Account.objects.get(pk=scene.account.pk)
    held = {name: getattr(account, name) for name in ("server", "login", "client", "currency")}
    account_identity.change(account.pk, **held | fields, reason="A slip.", actor=actor, now=now())
    scene.work()
    scene.account = models.Account.objects.get(pk=account.pk)


def sweep(scene, officer):
    started = sweeps.start(Period(scene.at("10:00"), scene.at("10:10")), actor=officer, now=now())
    scene.work()
    return started


def rule_valid(complaint, officer, scene):
    at = scene.at("10:05:00")
    review.rule_on_quotes(
        complaint.pk, symbol="EURUSD", start=at, end=at, erroneous=False, reason="Valid.", actor=officer, now=now()
    )


def test_a_top_up_that_has_grown_past_the_limit_is_not_dismissed_alone(scene, settled, officer):
    scene.import_quotes("time,bid,ask\n10:45:00,1.10200,1.10210\n10:50:00,1.10200,1.10210")
    scene.import_quotes("time,bid,ask\n11:45:00,1.13000,1.13010\n11:50:00,1.13000,1.13010")
    assert scene.draft(scene.fresh(settled)).total > 1000
    with pytest.raises(WorkflowError):
        review.dismiss_top_up(settled.pk, reason="No.", actor=officer, now=now())


@pytest.mark.parametrize("how", ["ruling", "withdrawn log", "raised limit"])
def test_a_large_dispute_is_not_dropped_alone_after_ones_own_change(scene, senior_officer, other_desk, how):
    scene.spike(lots=2)
    ours = scene.lodge(initiated_by=Party.COMPANY)
    assert ours.recommended_amount == 1240
    if how == "ruling":
        rule_valid(ours, senior_officer, scene)
    elif how == "withdrawn log":
        take_back(scene, the_log(), senior_officer)
    else:
        records.edit(other_desk.http, Desk.current(), second_officer_above="USD 5000")
    with pytest.raises(WorkflowError):
        conversation.withdraw(ours.pk, reason="No.", actor=senior_officer, now=now())


def test_whoever_raised_the_limit_cannot_use_it_for_a_sweep(scene, senior_officer, other_desk):
    scene.spike()
    for login in ("5002", "5003"):
        scene.spike(account=scene.add_account(login))
    started = sweep(scene, senior_officer)
    records.edit(other_desk.http, Desk.current(), second_officer_above="USD 5000")
    batch.approve(started.pk, actor=senior_officer, now=now())
    scene.work()
    assert paid() == 0


@pytest.mark.parametrize("first", ["withdraw", "import"])
def test_replacing_the_quotes_with_better_ones_takes_a_second_officer(scene, complaint, officer, first):
    old, better = models.Import.objects.get(kind="ticks"), SPIKE.replace("1.10120,1.10130", "1.10400,1.10410")
    if first == "import":
        scene.import_quotes(better)
        assert scene.draft(scene.fresh(complaint)).total == 620
    take_back(scene, old, officer)
    if first == "withdraw":
        scene.import_quotes(better)
    assert scene.draft(scene.fresh(complaint)).total == 900
    assert because(scene, complaint, officer)


def test_a_new_instrument_that_shadows_the_old_takes_a_second_officer(scene, officer, desk):
    scene.import_quotes(symbol="EURUSD.r")
    scene.import_log(LOG.replace("EURUSD", "EURUSD.r"))
    complaint = scene.lodge()
    assert complaint.recommended_amount == 620
    records.add(
        desk.http, models.Instrument, symbol="EURUSD.r", base="EUR", quote="USD", digits=5, contract_size=150000
    )
    scene.import_quotes(SPIKE + "10:41:00,1.10050,1.10060", symbol="EURUSD.r")
    assert scene.draft(scene.fresh(complaint)).total == 930
    assert because(scene, complaint, officer)


def test_supplying_a_balance_does_not_hide_ones_other_change(scene, officer, desk):
    models.Snapshot.objects.all().delete()
    scene.import_quotes()
    scene.import_log("10:00:30,open,101,EURUSD,buy,1,1.10010\n10:02:30,close,101,,,,1.10010,,stop_out")
    complaint = scene.lodge(kind=K.STOP_OUT, occurred_at=scene.at("10:02:30"))
    records.add(desk.http, models.Snapshot, account=scene.account.pk, balance="100")
    assert (scene.draft(scene.fresh(complaint)).outcome, because(scene, complaint, officer)) == ("rejected", [])
    row = {"leverage_changes-TOTAL_FORMS": "1", "leverage_changes-0-leverage": "2000"}
    row |= {"leverage_changes-0-at": f"{scene.day} 00:00:00"}
    records.edit(desk.http, scene.account, **row)
    draft = scene.draft(scene.fresh(complaint))
    assert (draft.outcome, draft.total > 0) == ("upheld", True)
    assert because(scene, complaint, officer)


def test_a_large_claim_is_not_withdrawn_by_one_officer(scene, officer):
    scene.spike(lots=5)
    with pytest.raises(WorkflowError):
        conversation.withdraw(scene.lodge().pk, reason="By phone.", actor=officer, now=now())


def test_the_balance_leaves_out_what_was_paid_to_the_old_login(scene, settled, senior_officer):
    scene.import_log(LOG + row(620, comment=Handover.objects.get().comment))
    change_account(scene, senior_officer, login="5009")
    scene.import_log("10:01:00,balance,1,,,,,,,100,Deposit")
    assert balance(scene) == 10100


def test_an_entry_for_the_old_server_is_not_confirmed_by_the_new_servers_log(scene, settled, senior_officer):
    change_account(scene, senior_officer, server=models.Server.objects.create(name="Other", time_zone="UTC"))
    scene.import_log(LOG + row(620, "101"), server="Other")
    assert state() != "confirmed"


def test_an_entry_for_the_old_login_is_held_when_its_import_is_withdrawn(scene, settled, senior_officer):
    source = scene.import_log(LOG + row(620, comment=Handover.objects.get().comment))
    change_account(scene, senior_officer, login="5009")
    take_back(scene, source, senior_officer)
    assert state() == "held"


def test_the_balance_while_a_bare_correction_is_in_question(scene, settled):
    scene.import_log(LOG + row(620))
    assert state() == "held"
    assert balance(scene) in (10110, None)


def test_the_balance_when_the_platform_booked_another_sum(scene, settled, officer):
    scene.import_log(LOG + row("619.99", "101", Handover.objects.get().comment))
    follow_up.confirm_entry(Entry.objects.get(), reason="Rounded.", actor=officer, now=now())
    assert balance(scene) == D("10109.99")


def test_the_balance_when_it_was_paid_by_hand_in_two_parts(scene, settled, officer):
    scene.import_log(LOG + row(600, "101") + row(20, "101"))
    assert state() == "held"
    follow_up.confirm_entry(Entry.objects.get(), reason="Paid in two parts.", actor=officer, now=now())
    assert balance(scene) == 10110


def test_a_void_is_not_confirmed_by_a_reopening(scene, complaint, officer, senior_officer):
    void = Choice(outcome="upheld", remedies=[OwnRemedy(kind="void", ticket="101", amount=D(510))], reason="So.")
    scene.decide(complaint, officer, void, second=senior_officer)
    scene.import_log(LOG + row("", "101", kind="reopen"))
    assert state() != "confirmed"


def test_a_reopening_with_another_sum_is_a_question(scene, complaint, officer, senior_officer):
    reopen = Choice(outcome="upheld", remedies=[OwnRemedy(kind="reopen", ticket="101", amount=D(510))], reason="So.")
    scene.decide(complaint, officer, reopen, second=senior_officer)
    scene.import_log(LOG + row(51, "101", kind="reopen"))
    assert state() != "confirmed"


def test_a_close_is_not_confirmed_by_a_part_of_it(scene, officer, senior_officer):
    scene.import_quotes()
    opened = "10:00:30,open,101,EURUSD,buy,1,1.10010\n"
    scene.import_log(opened)
    close = Choice(
        outcome="upheld",
        remedies=[OwnRemedy(kind="close", ticket="101", amount=D(110), price=D("1.10120"))],
        reason="So.",
    )
    scene.decide(scene.lodge(kind=K.NOT_EXECUTED), officer, close, second=senior_officer)
    scene.import_log(opened + f"{now():%Y-%m-%d %H:%M:%S.%f},close,101,,,0.1,1.10120,,client")
    assert state() != "confirmed"


def test_a_withdrawn_booking_is_still_told_when_another_hold_follows(scene, settled, officer):
    source = scene.import_log(LOG + row(620, comment=Handover.objects.get().comment))
    take_back(scene, source, officer)
    scene.import_log(LOG + "11:00:00,correction,,,,,,,,5,refund of a withdrawal fee")
    reason = Handover.objects.get().hold_reason
    follow_up.release_entry(Entry.objects.get(), reason="The 5.00 is other money.", actor=officer, now=now())
    assert "no longer in the evidence" in reason or state() == "held", (reason, state())


def test_a_reversal_row_does_not_confirm_a_credit(scene, settled):
    scene.import_log(LOG + row(620, "101", "Reversal of debit"))
    assert state() != "confirmed"


def test_two_complaints_rows_in_adjoining_logs_are_not_merged(scene, officer, senior_officer):
    scene.import_quotes()
    scene.import_log(two())
    scene.decide(scene.lodge(), officer)
    scene.decide(scene.lodge(tickets=["102"]), officer, second=senior_officer)
    first, second = Handover.objects.order_by("pk")
    a = row(620, comment=first.comment)
    scene.import_log(two() + a)
    scene.import_log(a.replace(first.comment, second.comment), covers_from=a[:19])
    assert [state(each.entry) for each in (first, second)] == ["confirmed"] * 2


def test_the_old_holder_is_not_told_of_the_new_ones_login(scene, complaint, senior_officer, make_user, signed_in):
    newcomer = make_user("client")
    change_account(scene, senior_officer, client=newcomer.client, login="7654321")
    text = signed_in(scene.user).get(complaint.get_absolute_url()).text
    assert ("7654321" in text, newcomer.client.name in text) == (False, False)


def test_a_sweep_does_not_pay_a_client_who_took_the_account_after_it_was_proposed(
    scene, officer, senior_officer, make_user
):
    scene.spike(lots=2)
    started = sweep(scene, officer)
    batch.approve(started.pk, actor=officer, now=now())
    scene.import_log(STOPPED_BY_SPIKE.format(ticket="101", lots=2) + "10:50:00,balance,1,,,,,,,0")
    change_account(scene, senior_officer, client=make_user("client").client)
    batch.second(started.pk, actor=senior_officer, now=now())
    scene.work()
    assert paid() == 0


def test_dollars_are_not_added_to_a_balance_in_yen(scene, about_a_bonus, officer, senior_officer):
    scene.import_log("10:01:00,balance,1,,,,,,,100,Deposit")
    scene.decide(about_a_bonus(), officer, credit(620), second=senior_officer)
    change_account(scene, senior_officer, currency="JPY")
    assert balance(scene) in (10100, None)


def test_a_login_entered_again_as_a_new_account_is_not_paid_twice(scene, settled, officer, senior_officer):
    follow_up.confirm_entry(Entry.objects.get(), reason="Done.", actor=None, now=now())
    change_account(scene, senior_officer, login="5001-old")
    attempt(scene, scene.lodge(account=scene.add_account("5001")), officer)
    assert [(each.login, each.ticket, each.amount) for each in Entry.objects.all()] == [("5001", "101", 620)]


def test_the_balance_after_a_reversal_of_what_a_snapshot_holds(scene, settled, officer, senior_officer, time_machine):
    follow_up.confirm_entry(Entry.objects.get(), reason="Done.", actor=None, now=now())
    models.Snapshot.objects.create(account=scene.account, balance=D(10110), taken_at=now())
    time_machine.move_to(now() + timedelta(hours=3))
    assert balance(scene) == 10110
    scene.decide(again(scene, settled, officer), officer, reversal(Entry.objects.get()), second=senior_officer)
    assert paid() == 0
    assert balance(scene) == 9490


def test_the_balance_when_the_booking_is_withdrawn_and_a_snapshot_holds_it(scene, settled, officer, time_machine):
    source = scene.import_log(LOG + row(620, comment=Handover.objects.get().comment))
    models.Snapshot.objects.create(account=scene.account, balance=D(10110), taken_at=now())
    time_machine.move_to(now() + timedelta(hours=3))
    assert balance(scene) == 10110
    take_back(scene, source, officer)
    assert balance(scene) in (10110, None)


HALF = STOPPED_BY_SPIKE.format(ticket="555", lots=0.5)


def test_a_position_is_not_paid_again_when_its_old_number_is_another_row(scene, officer, senior_officer):
    scene.spike(lots=0.5)
    scene.decide(scene.lodge(), officer)
    take_back(scene, the_log(), senior_officer)
    scene.import_log("09:00:00,balance,101,,,,,,,100,Deposit\n" + HALF)
    attempt(scene, scene.lodge(tickets=["555"]), officer)
    assert paid() == 310


def test_a_position_is_not_paid_again_when_its_symbol_was_renamed(scene, officer, senior_officer):
    scene.spike(lots=0.5)
    scene.decide(scene.lodge(), officer)
    take_back(scene, the_log(), senior_officer)
    models.Instrument.objects.update(symbol="EURUSDX", aliases="EURUSD")
    scene.import_log(HALF)
    attempt(scene, scene.lodge(tickets=["555"]), officer)
    assert paid() == 310


def test_a_reversal_after_the_currency_changed_is_refused_or_posted(scene, settled, officer, senior_officer):
    change_account(scene, senior_officer, currency="JPY")
    done = attempt(scene, again(scene, settled, officer), officer, reversal(Entry.objects.get()), second=senior_officer)
    assert done.follow_up != "held"


def test_a_hand_payment_vouched_for_counts_once_against_a_larger_sum(scene, settled, officer, senior_officer):
    scene.import_log(LOG + row(600, "101") + row(20, "101"))
    follow_up.confirm_entry(Entry.objects.get(), reason="Paid in two parts.", actor=officer, now=now())
    assert scene.draft(again(scene, settled, officer), credit(1500, "101")).total == 880


def test_a_hand_payment_moved_by_the_zone_does_not_confirm(scene, complaint, officer, senior_officer, time_machine):
    source = scene.import_log(LOG + row(310, "101", seconds=-1800))
    scene.decide(scene.fresh(complaint), officer, second=senior_officer)
    assert (paid(), state()) == (310, "waiting")
    time_machine.move_to(now() + timedelta(hours=1))
    take_back(scene, source, senior_officer)
    scene.import_log(LOG + row(310, "101", seconds=-1800))
    assert state() != "confirmed"


def test_our_own_reversal_is_not_proposed_for_refund_as_a_charge(scene, settled, officer, senior_officer):
    comment = Handover.objects.get().comment
    rows = LOG + row(620, comment=comment, kind="balance")
    scene.import_log(rows)
    scene.decide(again(scene, settled, officer), officer, reversal(Entry.objects.get()), second=senior_officer)
    scene.import_log(rows + row(-620, comment=Handover.objects.first().comment, kind="balance"))
    assert balance(scene) == 9490
    charge = scene.lodge(kind=K.CHARGE, tickets=[], occurred_at=now())
    verdict = charge.recommendation.verdict
    assert not (verdict.get("proposal") or verdict)["remedies"]
