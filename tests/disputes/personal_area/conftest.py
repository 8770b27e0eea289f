from decimal import Decimal

import pytest
from django.utils import timezone
from lxml import html

from disputes.workflow import conversation
from disputes.workflow.attachments import Upload
from disputes.workflow.choices import Choice
from disputes.workflow.own_remedies import OwnRemedy


@pytest.fixture
def owner(scene, signed_in):
    """A test client, signed in as the holder of the scene's account."""
    return signed_in(scene.user)


@pytest.fixture
def words():
    """What a page's main part reads as, on one line."""
    return lambda response: " ".join(html.fromstring(response.text).find(".//main").text_content().split())


@pytest.fixture
def goodwill():
    remedy = OwnRemedy(kind="credit", amount=Decimal("1250.50"))
    return Choice(outcome="goodwill", remedies=[remedy], reason="For your trouble.")


@pytest.fixture
def offered(scene, complaint, officer, senior_officer, goodwill):
    return scene.decide(complaint, officer, goodwill, second=senior_officer)


@pytest.fixture
def asked(scene, complaint, officer):
    form = Upload("form.html", b"<script>alert(1)</script>")
    conversation.write_as_officer(
        complaint.pk, "Which terminal did you use?", asks=True, uploads=[form], actor=officer, now=timezone.now()
    )
    return scene.fresh(complaint)
