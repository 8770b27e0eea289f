import pytest
from django.utils import timezone

from disputes.inbox import receiving
from disputes.workflow import conversation
from tests.disputes.admin.conftest import Visit
from tests.disputes.inbox import made_up


@pytest.fixture(autouse=True)
def _quick_letters(monkeypatch):
    """Typesetting is slow, and has its own tests."""
    monkeypatch.setattr("disputes.letters.rendering.render_pdf", lambda kind, *_, **__: f"%PDF {kind}".encode())


@pytest.fixture
def case(scene):
    """It needs no evidence, and its acknowledgement has been sent."""
    return scene.lodge(kind=None, category="bonus", tickets=[])


@pytest.fixture
def question(scene, case, officer, mailoutbox):
    """The mail in which the desk asks about `case`."""
    text = "Which terminal did you use that morning?\n\nDid you open the position again afterwards?"
    conversation.write_as_officer(case.pk, text, asks=True, actor=officer, now=timezone.now())
    scene.work()
    return mailoutbox[-1]


@pytest.fixture
def receive(scene):
    """Takes a raw mail, or what `made_up.mail` takes. By default it is from the scene's client."""

    def receive(text="Hello.", **fields):
        raw = text if isinstance(text, bytes) else made_up.mail(text, **{"sender": scene.user.email, **fields})
        mail = receiving.receive(raw, now=timezone.now())
        scene.work()
        return mail

    return receive


@pytest.fixture
def desk(as_officer, scene):
    return Visit(as_officer, scene)
