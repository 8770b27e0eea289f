from datetime import UTC, datetime

import pytest
import time_machine
from django.apps import apps
from django.core.management import CommandError, call_command

from disputes.models import Complaint, IncomingMail, Mail, Sweep, SweepItem
from disputes.workflow import near_tickets
from disputes.workflow.verification import first_fault
from ledger.models import Entry


def stored():
    return {model: list(model.objects.order_by("pk").values()) for model in apps.get_models()}


def check_the_story():
    on = {each.tickets[0]: each for each in Complaint.objects.exclude(tickets=[])}
    assert [str(each.amount) for each in Entry.objects.order_by("number")] == ["523.00", "1198.00", "408.00", "195.00"]
    assert IncomingMail.objects.get().state == "waiting"
    assert on["48701"].decisions.get().shown_outcome == "partly_upheld"
    assert on["48104"].recommendation.verdict["proposal"]["remedies"][0]["amount"] == "35.00"
    assert (on["48801"].state, on["48801"].proposal.total) == ("awaiting_second", 1569)
    assert on["48102"].appealed_at and on["48102"].state == "in_review"
    assert [each.meant for each in near_tickets.suggestions(on["48130"])] == ["48103"]
    assert (on["48703"].recommended, on["48703"].recommended_amount) == ("upheld", 62 - 2 * 12.5)
    assert (on["48601"].recommended_amount, on["48601"].recommendation.verdict["clauses"]) == (105, ["COBS 22.5.11R"])
    assert on["39501"].recommended == "refused"
    assert Sweep.objects.get().state == "ready"
    assert SweepItem.objects.filter(account__login="7009").exists()


@pytest.mark.django_db(transaction=True)
def test_the_demo_tells_its_story_and_a_second_run_changes_nothing(data_dir, capsys):
    call_command("demo", "--no-serve")
    first = stored()
    call_command("demo", "--no-serve")
    assert stored() == first
    check_the_story()
    assert not Mail.objects.exclude(state="sent").exists()
    letters = list((data_dir / "demo").glob("*.pdf"))
    assert len(letters) == 5
    assert str(letters[0]) in capsys.readouterr().out
    assert first_fault() is None


@pytest.mark.django_db(transaction=True)
def test_the_story_is_the_same_on_an_awkward_day(monkeypatch):
    """A Monday after the clocks went forward, when it is already Tuesday on the platform."""
    monkeypatch.setattr("disputes.letters.rendering.render_pdf", lambda kind, *_, **__: f"%PDF {kind}".encode())
    with time_machine.travel(datetime(2027, 3, 29, 23, 30, tzinfo=UTC)):
        call_command("demo", "--no-serve")
        check_the_story()


@pytest.mark.django_db(transaction=True)
def test_the_demo_refuses_a_database_with_real_data(scene):
    with pytest.raises(CommandError, match="real data"):
        call_command("demo", "--no-serve")
