import email
import email.policy
import io
import socket
from datetime import timedelta

import pytest
import time_machine
from aiosmtpd.controller import Controller
from django.utils import timezone
from pypdf import PdfReader

from disputes.models import Desk, Letter, Mail
from disputes.regulators import PRESETS
from disputes.workflow import conversation, due_work, review
from ledger.models import Entry


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def smtp(settings):
    """A mail server on loopback that is down until the test starts it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", port
    return Controller(Inbox(), hostname="127.0.0.1", port=port)


def run_due_work(scene, after):
    with time_machine.travel(timezone.now() + after):
        due_work.run(now=timezone.now())
        scene.work()


def test_mail_that_fails_is_retried_with_the_same_letter_and_no_second_payment(scene, smtp, settled):
    mail = Mail.objects.get(letter_kind="decision")
    assert (mail.state, mail.last_error.split(":")[0]) == ("failing", "ConnectionRefusedError")
    issued = Letter.objects.get(kind="decision")
    smtp.start()
    try:
        run_due_work(scene, timedelta(minutes=1))
        run_due_work(scene, timedelta(hours=1))
    finally:
        smtp.stop()

    (message,) = (each for each in smtp.handler if mail.key in each["Message-ID"])
    (attachment,) = message.iter_attachments()
    assert "620.00" in " ".join(page.extract_text() for page in PdfReader(io.BytesIO(attachment.get_content())).pages)
    assert (Letter.objects.get(kind="decision"), Entry.objects.count()) == (issued, 1)
    assert not Mail.objects.exclude(state="sent").exists()


def test_a_client_with_no_address_still_gets_a_letter_to_be_posted(scene):
    scene.account.client.email = ""
    scene.account.client.save()
    complaint = scene.lodge()
    assert (complaint.letters.count(), complaint.mails.get().state) == (1, "no_address")


def test_a_holding_letter_goes_once_before_the_regulators_time_is_up(scene):
    Desk.objects.create(pk=1, **PRESETS["asic"])
    complaint = scene.lodge()
    for days, letters in ((20, 0), (29, 1), (31, 1)):
        run_due_work(scene, timedelta(days=days))
        assert complaint.letters.filter(kind="holding").count() == letters


def test_an_officer_is_reminded_once_a_day_of_what_is_overdue(scene, complaint, officer, mailoutbox):
    review.assign(complaint.pk, officer, actor=officer, now=timezone.now())
    noon = timezone.now().replace(hour=12) + timedelta(days=7) - timezone.now()
    for after in (noon, noon + timedelta(hours=1)):
        run_due_work(scene, after)
    (reminder,) = (each for each in mailoutbox if each.to == [officer.email])
    assert f"{complaint.reference}: overdue" in reminder.body


@pytest.fixture
def refusing(smtp):
    """It gives `answer` to every address but that of a relative."""

    async def handle_rcpt(server, session, envelope, address, options):
        if address != "relative@example.com":
            return smtp.handler.answer
        envelope.rcpt_tos.append(address)
        return "250 OK"

    smtp.handler.handle_RCPT, smtp.handler.answer = handle_rcpt, "550 No such user"
    smtp.start()
    yield smtp.handler
    smtp.stop()


@pytest.mark.parametrize(
    ("answer", "state", "attempts"), [("550 No such user", "refused", 1), ("450 Busy", "failing", 2)]
)
def test_only_a_permanent_refusal_stops_the_retries(scene, refusing, answer, state, attempts):
    refusing.answer = answer
    scene.lodge()
    run_due_work(scene, timedelta(hours=1))
    assert Mail.objects.values_list("state", "attempts").get() == (state, attempts)


@pytest.mark.parametrize(("address", "state"), [("relative@example.com", "sent"), ("", "posted")])
def test_an_officer_then_gives_another_address_or_uses_the_post(scene, refusing, as_officer, address, state):
    complaint = scene.lodge()
    assert "Use another address, or the post" in as_officer.get(complaint.get_admin_url()).text
    typed = {"mail": Mail.objects.get().pk, "address": address, "reason": "By telephone."}
    as_officer.post(f"{complaint.get_admin_url()}step/send-otherwise/", typed)
    scene.work()
    assert (Mail.objects.get().state, [each["To"] for each in refusing]) == (state, [address] * bool(address))
    assert complaint.history.last().reason == "By telephone."


@pytest.mark.mail(sent=False)
def test_many_messages_make_one_mail_to_the_desk_until_an_officer_answers(scene, officer):
    Desk(pk=1, email="desk@example.com").save()
    complaint, now = scene.lodge(), timezone.now()
    for _ in range(2):
        for text in "abc":
            conversation.write_as_client(complaint.pk, text, actor=scene.user, now=now)
        conversation.write_as_officer(complaint.pk, "We are looking.", actor=officer, now=now)
    assert Mail.objects.filter(to="desk@example.com").count() == 2
