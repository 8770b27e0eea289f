import pytest
from django.core.management import CommandError, call_command

from disputes.models import Complaint, IncomingMail, Mail
from disputes.workflow.verification import first_fault
from ledger.models import Entry


@pytest.mark.django_db(transaction=True)
def test_the_demo_settles_some_complaints_leaves_others_and_can_run_twice(data_dir, capsys):
    for _ in range(2):
        call_command("demo", "--no-serve")
    assert [str(each.amount) for each in Entry.objects.order_by("number")] == ["523.00", "1198.00", "408.00"]
    assert Complaint.objects.filter(state="in_review").count() == 5
    assert not Mail.objects.exclude(state="sent").exists()
    assert IncomingMail.objects.get().state == "waiting"
    letters = list((data_dir / "demo").glob("*.pdf"))
    assert len(letters) == 4
    assert str(letters[0]) in capsys.readouterr().out
    assert first_fault() is None


@pytest.mark.django_db(transaction=True)
def test_the_demo_refuses_a_database_with_real_data(scene):
    with pytest.raises(CommandError, match="real data"):
        call_command("demo", "--no-serve")
