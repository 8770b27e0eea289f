import pytest
from django.utils import timezone

from brokerage.models import Account, Client
from disputes.models import Complaint
from disputes.search.finding import find
from disputes.workflow import intake


@pytest.fixture
def lodge(scene):
    """Lodges for a new client of that name. Nothing is investigated or mailed."""

    def lodge(name="Made Up", *, email="", login=None, **fields):
        client = Client.objects.create(name=name, email=email)
        account = Account.objects.create(server=scene.server, login=login or f"9000{client.pk}", client=client)
        submission = scene.submission(**{"account": account, "name": name, "description": "Unhappy."} | fields)
        return intake.lodge(submission, actor=None, now=timezone.now())

    return lodge


@pytest.fixture
def search(db):
    def search(text):
        return [Complaint.objects.get(pk=pk) for pk in find(text, Complaint.objects.all(), most=50).ids]

    return search
