from dataclasses import replace
from decimal import Decimal

import pytest
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from brokerage.models import Account, Client, Server
from ledger import posting
from ledger.models import Entry, Handover, Leg
from ledger.verification import ledger_faults


@pytest.fixture
def credit(db):
    server, client = Server.objects.create(name="Test"), Client.objects.create(name="A Made-up Client")
    account = Account.objects.create(server=server, client=client, login="5001")
    return posting.Posting(
        key="first",
        account=account,
        kind="credit",
        amount=Decimal("620.10"),
        loss="101",
        entries_before=0,
        narrative="Correction",
        reference="TC-1",
    )


def post(wanted):
    return posting.post(wanted, now=timezone.now())


def test_a_credit_moves_whole_cents_from_the_broker_to_the_client(credit):
    entry = post(credit)
    assert dict(entry.legs.values_list("book", "amount_minor")) == {"client": 62010, "redress": -62010}
    assert list(ledger_faults()) == []


def test_the_same_key_posts_once(credit):
    assert post(credit) == post(credit) == Entry.objects.get()


def test_the_same_key_with_another_amount_is_an_error(credit):
    post(credit)
    with pytest.raises(posting.KeyReused):
        post(replace(credit, amount=Decimal(1)))


def test_a_sum_worked_out_before_the_loss_was_paid_is_refused(credit):
    post(credit)
    with pytest.raises(posting.LossPaidSince):
        post(replace(credit, key="second"))


def test_a_fraction_of_a_cent_is_refused(credit):
    with pytest.raises(posting.LedgerError, match="minor unit"):
        post(replace(credit, amount=Decimal("1.005")))


def test_a_reversal_cites_the_entry_and_frees_its_loss(credit):
    entry = post(credit)
    reversal = posting.reverse(entry, reason="wrong account", now=timezone.now())
    assert (reversal.reverses, reversal.amount) == (entry, Decimal("-620.10"))
    assert posting.reverse(entry, reason="again", now=timezone.now()) == reversal
    assert post(replace(credit, key="second")).number == 3
    assert list(ledger_faults()) == []


def test_the_platform_is_told_to_undo_a_reversed_entry_that_it_never_confirmed(credit):
    entry = post(credit)
    Handover.objects.update(state="delivered", delivered_at=timezone.now())
    posting.reverse(entry, reason="wrong account", now=timezone.now())
    assert list(Handover.objects.order_by("pk").values_list("state", flat=True)) == ["called_off", "waiting"]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_entry SET amount_minor = 1",
        "UPDATE ledger_leg SET amount_minor = 1",
        "DELETE FROM ledger_leg",
        "DELETE FROM ledger_entry",
    ],
)
def test_the_database_refuses_to_change_what_was_posted(credit, statement):
    post(credit)
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        connection.cursor().execute(statement)


def test_sqlite_refuses_to_replace_a_leg(credit):
    if connection.vendor != "sqlite":
        pytest.skip("only SQLite can replace a row by inserting")
    post(credit)
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        connection.cursor().execute("INSERT OR REPLACE INTO ledger_leg SELECT * FROM ledger_leg")


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("legs", [[("USD", 5)], [("USD", 5), ("EUR", -5)]])
def test_postgresql_refuses_an_entry_that_does_not_balance_in_each_currency(credit, legs):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has no deferred triggers")
    entry = post(credit)
    with pytest.raises(DatabaseError, match="does not balance"), transaction.atomic():
        for currency, amount in legs:
            Leg.objects.create(entry=entry, book="client", currency=currency, amount_minor=amount)
