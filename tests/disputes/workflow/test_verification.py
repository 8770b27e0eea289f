import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from disputes.models import Complaint, Remedy

pytestmark = pytest.mark.mail(sent=False)


def tamper(table, statement):
    """As somebody who owns the database could: with the guards lifted, and put back afterwards."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
            lift, restore = [f"ALTER TABLE {table} DISABLE TRIGGER USER"], [f"ALTER TABLE {table} ENABLE TRIGGER USER"]
        else:
            triggers = cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
            lift, restore = [f"DROP TRIGGER {name}" for name, _ in triggers], [sql for _, sql in triggers]
        for each in (*lift, statement, *restore):
            cursor.execute(each)


def test_an_untouched_ledger_is_clean(settled, capsys):
    call_command("verify_ledger")
    assert capsys.readouterr().out.startswith("Clean: 1 entries")


@pytest.mark.parametrize(
    ("table", "statement", "fault"),
    [
        (
            "ledger_leg",
            "UPDATE ledger_leg SET amount_minor = 1 WHERE book = 'client'",
            "Entry 1 does not balance in USD",
        ),
        (
            "ledger_leg",
            "UPDATE ledger_leg SET amount_minor = amount_minor * 2",
            "Entry 1's legs do not give its amount",
        ),
        ("ledger_entry", "UPDATE ledger_entry SET ticket = '102'", "Entry 1 does not match its hash"),
        ("ledger_head", "UPDATE ledger_head SET length = 2", "The chain had 2 entries, and 1 are left"),
        (
            "disputes_historyentry",
            "UPDATE disputes_historyentry SET reason = 'x' WHERE number = 3",
            "line 3 of its history",
        ),
        ("disputes_historyentry", "DELETE FROM disputes_historyentry WHERE number = 4", "does not end where it did"),
        ("disputes_decision", "UPDATE disputes_decision SET outcome = 'rejected'", "a decision is not as its history"),
        ("disputes_complaint", "UPDATE disputes_complaint SET description = 'x'", "changed after it was lodged"),
    ],
)
def test_the_first_fault_is_named(settled, table, statement, fault):
    tamper(table, statement)
    with pytest.raises(CommandError, match=fault):
        call_command("verify_ledger")


def test_an_approved_remedy_that_was_never_posted_is_a_fault(settled):
    Remedy.objects.update(entry=None, state="due")
    with pytest.raises(CommandError, match="was not posted"):
        call_command("verify_ledger")


@pytest.mark.parametrize("table", ["historyentry", "decision", "letter"])
@pytest.mark.mail(sent=True)
def test_the_database_refuses_to_change_history_decisions_and_letters(settled, table):
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        connection.cursor().execute(f"UPDATE disputes_{table} SET complaint_id = complaint_id")


def test_a_complaints_state_cannot_be_assigned(complaint):
    with pytest.raises(AttributeError):
        complaint.state = Complaint.State.CLOSED
