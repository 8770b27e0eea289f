"""Officers, a client and the platform act in any order, on the real workflow and database.

The machine keeps its own account of what each loss came to and who set what, and asks the product for none of it.
ORDERS sets how many orders of steps are tried, and PROMISES which of the invariants below are checked.
"""

import os
from collections import defaultdict
from contextlib import ExitStack, suppress
from dataclasses import fields
from decimal import Decimal

import hypothesis
import pytest
from django.db import connection, transaction
from django.utils import timezone
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from brokerage import models
from brokerage.evidence.withdrawal import withdraw
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint, Decision, Desk, Proposal, Sweep
from disputes.oversight import batch, sweeps
from disputes.oversight.periods import Period
from disputes.workflow import conversation, review
from disputes.workflow.choices import Choice
from disputes.workflow.errors import WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from ledger import handover
from ledger.models import Entry, Handover
from tests.disputes.admin.records import edit
from tests.disputes.scene import LOG_HEADER, Scene

ORDERS = int(os.environ.get("ORDERS", "8"))
PROMISES = os.environ.get("PROMISES", "paid_once not_alone own_changes as_proposed instructions confirmed").split()
# Two positions that one spike closed. A lot of 100,000 is owed 620.00.
LOTS = {"1": Decimal(1), "2": Decimal("0.8")}
USUAL_SIZE, USUAL_LIMIT = 100_000, 1000

officers, losses, picks = st.integers(0, 2), st.sampled_from(sorted(LOTS)), st.integers(0, 5)
# Just before acting, an officer may raise the contract size or put it back.
sizes = st.sampled_from([None, None, True, False])


def log_rows(numbering, late):
    """A loss's tickets all begin with its name, so the machine knows it under any of them."""
    opens, splits, closes = [], [], []
    for loss, lots in LOTS.items():
        ticket = f"{loss}77" if numbering == "unlinked" else f"{loss}01"
        if numbering == "from its first number":
            opens.append(f"10:00:30,open,{loss}00,EURUSD,buy,{lots + 1},1.10010,1.09500")
            splits.append(f"10:02:30,close,{loss}00,,,1,1.10010,,client")
            splits.append(f"10:02:30,open,{ticket},EURUSD,buy,{lots},1.10010,1.09500,,,,,,{loss}00")
        else:
            opens.append(f"10:00:30,open,{ticket},EURUSD,buy,{lots},1.10010,1.09500")
        closes.append(f"{'10:05:01.400' if late else '10:05:00'},close,{ticket},,,,1.09500,,stop_loss")
    return "\n".join([*opens, *splits, *closes])


def promise(check):
    return invariant()(check) if check.__name__ in PROMISES else check


class Desks(RuleBasedStateMachine):
    def __init__(self, fixtures):
        super().__init__()
        make_user, signed_in, settings, folders = fixtures
        self.stack = ExitStack()
        self.stack.enter_context(transaction.atomic())
        settings.DATA_DIR = folders.mktemp("data")
        self.scene = Scene(folders.mktemp("files"), make_user, sends_mail=False)
        self.officers = [make_user("senior officer") for _ in range(3)]
        self.browsers = list(map(signed_in, self.officers))
        self.evidence, self.alone, self.suffix, self.hours = [], [], "01", 0
        # Each setting's values in turn, with who set them.
        self.sizes, self.limits = [(None, USUAL_SIZE)], [(None, USUAL_LIMIT)]
        self.about, self.came_to, self.proposed, self.posted = {}, defaultdict(Decimal), {}, {}
        self.decisions, self.booked, self.faults = set(), set(), defaultdict(list)

    def teardown(self):
        connection.run_on_commit.clear()
        transaction.set_rollback(True)
        self.stack.close()
        sweeps.SharedQuotes.let_go()

    @initialize(has_evidence=st.sampled_from([True, True, False]), loss=losses, paid=st.booleans(), size=sizes)
    def begin(self, has_evidence, loss, paid, size):
        if has_evidence:
            self.import_evidence("plain", False, 0)
        self.lodge(loss, "trading", 0, paid, size)

    # Evidence and settings

    @rule(
        numbering=st.sampled_from(["plain", "from its first number", "unlinked"]),
        late=st.booleans(),
        hours=st.sampled_from([0, 2, -3]),
    )
    def import_evidence(self, numbering, late, hours):
        """In place of any that is held."""
        self.withdraw_evidence(None)
        zone = {"time_zone": f"UTC{hours:+}"}
        rows, header = log_rows(numbering, late), f"{LOG_HEADER},continues"
        self.evidence = [self.scene.import_quotes(**zone), self.scene.import_log(rows, header=header, **zone)]
        self.suffix, self.hours = "77" if numbering == "unlinked" else "01", hours

    @precondition(lambda self: self.evidence)
    @rule(officer=officers)
    def withdraw_evidence(self, officer):
        while self.evidence:
            withdraw(
                self.evidence.pop(), reason="Read wrongly.", user=None if officer is None else self.officers[officer]
            )
        self.scene.work()

    @rule(officer=officers, setting=st.sampled_from(["size", "size", "limit", "login", "server"]), more=st.booleans())
    def edit_settings(self, officer, setting, more):
        http, user = self.browsers[officer], self.officers[officer].pk
        if setting == "size":
            edit(
                http,
                models.Instrument.objects.get(),
                contract_size=(size := 200_000 if more else USUAL_SIZE),
                mistake="on",
            )
            self.sizes += [(user, size)] * (size != self.sizes[-1][1])
        elif setting == "limit":
            edit(http, Desk.current(), second_officer_above=f"USD {(limit := 5000 if more else USUAL_LIMIT)}")
            self.limits += [(user, limit)] * (limit != self.limits[-1][1])
        elif setting == "login":
            elsewhere = models.Server.objects.get_or_create(name="Elsewhere")[0]
            edit(http, self.scene.account, **({"login": "6666"} if more else {"server": elsewhere.pk}))
            self.instructions_now()
            models.Account.objects.update(login="5001", server=self.scene.server)
            elsewhere.delete()
        else:
            edit(http, self.scene.server, name=f"Server {next(self.scene.numbers)}")

    # Complaints

    @rule(
        loss=losses,
        kind=st.sampled_from(["trading", "trading", "other", "no ticket"]),
        officer=officers,
        at_once=st.booleans(),
        size=sizes,
    )
    def lodge(self, loss, kind, officer, at_once, size):
        if size is not None:
            self.edit_settings(officer, "size", size)
        told = {"tickets": [] if kind == "no ticket" else [loss + self.suffix]}
        told["occurred_at"] = self.scene.at(f"{10 - self.hours:02}:05:00")
        complaint = self.scene.lodge(**told, **({} if kind == "trading" else {"kind": ComplaintKind.OTHER}))
        self.about[complaint.reference] = loss
        if at_once:
            self.pay(complaint, officer)

    @precondition(lambda self: self.having("in_review"))
    @rule(pick=picks, officer=officers)
    def decide(self, pick, officer):
        self.pay(self.picked("in_review", pick), officer)

    @precondition(lambda self: self.having("awaiting_second"))
    @rule(pick=picks, officer=officers, size=sizes)
    def second(self, pick, officer, size):
        complaint = self.picked("awaiting_second", pick)
        if size is not None:
            self.edit_settings(officer, "size", size)
        with suppress(WorkflowError):
            seen = self.scene.draft(complaint, Choice.from_json(complaint.proposal.choice)).fingerprint
            review.second(complaint.pk, fingerprint=seen, actor=self.officers[officer], now=timezone.now())
        self.take_note()

    @precondition(lambda self: self.having("closed"))
    @rule(pick=picks, officer=officers, by_appeal=st.booleans())
    def reconsider_or_appeal(self, pick, officer, by_appeal):
        complaint = self.picked("closed", pick)
        if by_appeal and conversation.may_appeal(complaint):
            conversation.appeal(complaint.pk, "It is too little.", actor=self.scene.user, now=timezone.now())
        else:
            review.reconsider(complaint.pk, reason="Again.", actor=self.officers[officer], now=timezone.now())
        self.pay(self.scene.fresh(complaint), officer)

    @precondition(lambda self: self.standing())
    @rule(pick=picks, officer=officers)
    def reverse(self, pick, officer):
        entry = self.standing()[pick % len(self.standing())]
        complaint, actor = Complaint.objects.get(reference=entry.reference), self.officers[officer]
        undo = Choice(outcome="rejected", remedies=[OwnRemedy(kind="reversal", entry=entry.number)], reason="A slip.")
        with suppress(WorkflowError):
            review.reconsider(complaint.pk, reason="A slip.", actor=actor, now=timezone.now())
            self.scene.decide(self.scene.fresh(complaint), actor, undo)
        self.take_note()

    @precondition(lambda self: self.evidence)
    @rule(officer=officers)
    def sweep(self, officer):
        actor, other = self.officers[officer], self.officers[officer - 1]
        sweep = sweeps.start(Period(self.scene.at("00:00"), self.scene.at("23:59")), actor=actor, now=timezone.now())
        self.scene.work()
        with suppress(WorkflowError):
            if batch.approve(sweep.pk, actor=actor, now=timezone.now()).state == "proposed":
                batch.second(sweep.pk, actor=other, now=timezone.now())
        self.scene.work()
        self.about |= {each.reference: each.tickets[0][0] for each in Complaint.objects.filter(initiated_by="company")}
        self.take_note(together=Sweep.objects.get(pk=sweep.pk).seconded_by is not None)

    # The platform

    @precondition(lambda self: handover.to_carry_out(timezone.now()).exists())
    @rule(pick=picks, really=st.booleans(), keeps_ticket=st.booleans())
    def confirm(self, pick, really, keeps_ticket):
        """It books an entry as a platform can, or some other money of the same sum."""
        waiting = list(handover.to_carry_out(timezone.now()))
        asked = handover.instruction(waiting[pick % len(waiting)].entry)
        if asked["key"] not in self.booked:
            ticket, comment = asked["ticket"] * keeps_ticket, asked["comment"][:31]
            ticket, comment = (ticket, comment) if really else ("", "refund of a withdrawal fee")
            self.scene.import_log(f"{timezone.now():%F %T.%f},correction,{ticket},,,,,,,{asked['amount']},{comment}")
            self.booked |= {asked["key"]} if really else set()

    # What the machine does and knows

    def having(self, state):
        return list(Complaint.objects.filter(state=state).order_by("pk").select_related("account__server"))

    def picked(self, state, pick):
        return (found := self.having(state))[pick % len(found)]

    def standing(self):
        return list(Entry.objects.filter(kind="credit", reversal=None).order_by("number"))

    def worth(self, loss):
        return 620 * LOTS[loss] * self.sizes[-1][1] / USUAL_SIZE

    def pay(self, complaint, officer):
        """Follows the recommendation, or else gives the whole loss. Asked about an earlier remedy, tells the truth."""
        loss, choice = self.about[complaint.reference], {}
        self.came_to[loss] = max(self.came_to[loss], self.worth(loss))
        if complaint.recommended != "upheld":
            own = OwnRemedy(kind="credit", amount=self.worth(loss).quantize(Decimal("0.01")))
            choice = {"outcome": "upheld", "remedies": [own], "reason": "By hand."}
        with suppress(WorkflowError):
            if "earlier" in {each.name for each in fields(Choice)}:
                asked = self.scene.draft(complaint, Choice(**choice, earlier={})).unanswered
                truth = {
                    each.remedy.key: self.about[each.remedy.decision.complaint.reference] == loss for each in asked
                }
                choice |= {"earlier": truth, "why_else": "The other position."}
            self.scene.decide(complaint, self.officers[officer], Choice(**choice))
        self.take_note()

    def without(self, values, officer):
        """A setting as it would be without that officer's latest changes."""
        return next(value for who, value in reversed(values) if who != officer)

    def take_note(self, *, together=False):
        self.scene.work()
        for decision in Decision.objects.exclude(pk__in=self.decisions).order_by("pk"):
            loss, decider = self.about[decision.complaint.reference], decision.decided_by_id
            self.came_to[loss] = max(self.came_to[loss], self.worth(loss))
            if decision.seconded_by_id and not together:
                if self.proposed.get(decision.complaint_id) != (decider, decision.total):
                    self.faults["as_proposed"].append((self.proposed.get(decision.complaint_id), decision.total))
            elif decision.total and not together:
                self.granted_alone(decision)
            self.decisions.add(decision.pk)
        self.proposed = {each.complaint_id: (each.proposed_by_id, each.total) for each in Proposal.objects.all()}

    def granted_alone(self, decision):
        self.alone.append(decision)
        standing = [each for each in self.alone if not each.remedy_rows.filter(entry__reversal__isnull=False).exists()]
        limit = min(self.limits[-1][1], self.without(self.limits, decision.decided_by_id))
        if (total := sum(abs(each.total) for each in standing)) > limit:
            self.faults["not_alone"].append((total, limit))
        if self.sizes[-1][1] != self.without(self.sizes, decision.decided_by_id):
            self.faults["own_changes"].append((decision.total, self.sizes))

    def instructions_now(self):
        for entry in Entry.objects.all():
            if self.posted.setdefault(entry.key, now := handover.instruction(entry)) != now:
                self.faults["instructions"].append((self.posted[entry.key], now))

    # What must hold after every step

    @promise
    def paid_once(self):
        paid = defaultdict(Decimal)
        for entry in Entry.objects.all():
            paid[self.about[entry.reference]] += entry.amount
        assert all(amount <= self.came_to[loss] for loss, amount in paid.items()), (dict(paid), dict(self.came_to))
        assert first_fault() is None

    @promise
    def not_alone(self):
        assert not self.faults["not_alone"]

    @promise
    def own_changes(self):
        assert not self.faults["own_changes"]

    @promise
    def as_proposed(self):
        assert not self.faults["as_proposed"]

    @promise
    def instructions(self):
        self.instructions_now()
        assert not self.faults["instructions"]

    @promise
    def confirmed(self):
        assert set(Handover.objects.filter(state="confirmed").values_list("entry__key", flat=True)) <= self.booked


@pytest.mark.django_db
def test_whatever_the_order_a_loss_is_paid_once_and_under_four_eyes(make_user, signed_in, settings, tmp_path_factory):
    limits = hypothesis.settings(
        max_examples=ORDERS,
        stateful_step_count=20,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    run_state_machine_as_test(lambda: Desks((make_user, signed_in, settings, tmp_path_factory)), settings=limits)
