from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from email.utils import format_datetime

import pytest
from django.db import OperationalError
from django.utils import timezone

from disputes import blobs, tasks
from disputes.inbox import attention, receiving
from disputes.models import Desk, IncomingMail, Mail
from disputes.workflow import conversation, mailing, merging
from disputes.workflow.choices import Choice
from disputes.workflow.own_remedies import OwnRemedy
from disputes.workflow.verification import first_fault
from tests.disputes.inbox import made_up


def id_of(sent):
    return sent.extra_headers["Message-ID"]


def from_client(complaint):
    return list(complaint.messages.filter(kind="from_client"))


def test_a_reply_answers_the_question_once_with_its_files_and_the_servers_time(scene, case, question, receive):
    assert "Which terminal did you use that morning?" in question.body
    arrived = timezone.now().replace(microsecond=0) - timedelta(hours=2)
    quoted = "".join(f"> {line}\n" for line in question.body.splitlines())
    raw = made_up.mail(
        f"The app.\n\nOn Tue, 5 Mar 2024 at 10:05, Desk <complaints@localhost> wrote:\n{quoted}",
        sender=f"Alex <{scene.user.email.upper()}>",
        in_reply_to=id_of(question),
        date="Mon, 1 Jan 2001 00:00:00 +0000",
        received=f"by mx.example; {format_datetime(arrived)}",
        files=[("../../journal.log", b"A line")],
    )
    mail = receive(raw)
    assert receive(b"Delivered-To: desk\r\n" + raw.replace(b"\n", b"\r\n")) == mail
    (message,) = from_client(case)
    assert (message.text, message.at, mail.state) == ("The app.", arrived, "joined")
    assert [(each.name, blobs.read(each.sha256)) for each in message.attachments.all()] == [("journal.log", b"A line")]
    assert (scene.fresh(case).state, blobs.read(mail.sha256), first_fault()) == ("in_review", raw, None)


def test_the_subject_or_the_clients_own_earlier_mail_is_enough_and_an_id_may_be_reused(case, receive):
    for text in ("One", "Two"):
        receive(text, subject=f"AW: [{case.reference.lower()}]", message_id="<same@client.example>")
    receive("Three", references="<same@client.example> <unknown@client.example>")
    assert [each.text for each in from_client(case)] == ["One", "Two", "Three"]


def test_a_reply_to_a_merged_complaint_joins_the_one_that_stands(scene, case, receive, officer, mailoutbox):
    twin = scene.lodge(kind=None, category="bonus", tickets=[])
    merging.merge(twin.pk, into=case, reason="One bonus.", actor=officer, now=timezone.now())
    scene.work()
    told = mailoutbox[-1]
    heading = f"From: complaints@localhost\nSubject: {told.subject}\n\n"
    text = f"Hello\n{heading}" + told.body.replace("\n", "\nI agree\n", 1)
    mail = receive(text, subject=f"Re: {twin} and {case}", in_reply_to=id_of(told))
    assert (mail.state, mail.complaint, from_client(twin)) == ("joined", case, [])
    assert from_client(case)[0].text == "Hello\n\nI agree"


def test_our_mails_thread_with_the_clients(scene, case, question, receive, officer, mailoutbox):
    Desk.objects.create(pk=1, email="desk@example.com")
    acknowledgement = mailoutbox[0]
    assert question.extra_headers["In-Reply-To"] == id_of(acknowledgement)
    receive(in_reply_to=id_of(question), message_id="<reply@client.example>")
    assert "In-Reply-To" not in mailoutbox[-1].extra_headers
    assert receive(mailoutbox[-1].message().as_bytes()).state == "automatic"
    conversation.write_as_officer(case.pk, "A private matter.", actor=officer, now=timezone.now())
    scene.work()
    sent = mailoutbox[-1].message()
    assert sent["References"].split() == [id_of(acknowledgement), id_of(question), "<reply@client.example>"]
    assert (sent["Reply-To"], sent["Auto-Submitted"]) == ("desk@example.com", "auto-generated")
    assert case.reference in sent["Subject"]
    assert "A private matter." not in mailoutbox[-1].body


@pytest.mark.parametrize(
    ("fields", "state", "remark"),
    [
        ({"sender": "stranger@example.org"}, "waiting", "not come from that client"),
        ({"authentication_results": "mx.example; dmarc=fail"}, "waiting", "failed DMARC"),
        ({"auto_submitted": "auto-replied"}, "automatic", "automatic reply"),
        ({"auto_submitted": "auto-generated"}, "automatic", "automatic reply"),
        ({"auto_submitted": "auto-generated", "in_reply_to": "<form@example.org>"}, "waiting", "no case"),
    ],
)
def test_what_joins_nothing_and_gets_no_answer(scene, case, question, receive, mailoutbox, fields, state, remark):
    mail = receive(**{"in_reply_to": id_of(question), **fields})
    assert (mail.state, mail.complaint, from_client(case)) == (state, None, [])
    assert remark in mail.remark
    assert (scene.fresh(case).state, mailoutbox[-1]) == ("awaiting_client", question)


def test_another_client_two_cases_a_cut_mail_and_a_flood_wait(scene, case, question, receive, settings):
    other = scene.add_account("5002").client
    second = scene.lodge(kind=None, category="bonus", tickets=[])
    whole = made_up.mail(sender=scene.user.email, subject=case.reference, files=[("a.pdf", b"x" * 900)])
    assert receive(sender=other.email, subject=case.reference).state == "waiting"
    assert "more than one" in receive(subject=second.reference, in_reply_to=id_of(question)).remark
    assert "cut short" in receive(whole[:-300]).remark
    settings.MESSAGE_RATE = "1/h"
    assert [receive(subject=case.reference).state for _ in range(2)] == ["joined", "waiting"]


def test_no_mail_accepts_an_offer_or_appeals_but_an_officer_is_shown_it(scene, case, receive, officer, senior_officer):
    goodwill = Choice(outcome="goodwill", remedies=[OwnRemedy(kind="credit", amount=Decimal(5))], reason="Sorry.")
    offered = scene.decide(case, officer, goodwill, second=senior_officer)
    scene.spike()
    closed = scene.decide(scene.lodge(), officer)
    mails = [receive("I accept. I withdraw. I appeal.", subject=each.reference) for each in (offered, closed)]
    assert [scene.fresh(each).state for each in (offered, closed)] == ["offered", "closed"]
    assert list(attention.waiting()) == mails
    assert [len(from_client(each)) for each in (offered, closed)] == [1, 1]


def test_what_a_case_cannot_take_stays_with_the_mail(case, receive):
    mail = receive("word " * 5000, subject=case.reference, files=[(f"{n}.png", b"x") for n in range(12)])
    assert (mail.state, len(mail.files), case.attachments.count()) == ("to_see", 12, 10)
    assert from_client(case)[0].text.endswith("[…]")


def test_an_oversized_mail_is_kept_whole_and_waits(case, receive, monkeypatch):
    monkeypatch.setattr("disputes.inbox.reading.message.LARGEST_MB", 1)
    mail = receive("See the film.", subject=case.reference, files=[("film", b"x" * 2**21)])
    assert (mail.state, mail.text, len(blobs.read(mail.sha256))) == ("waiting", "See the film.", mail.size)


def test_a_bounce_marks_its_own_letter_until_that_is_sent_elsewhere(
    scene, case, question, receive, officer, mailoutbox
):
    letter, address = id_of(mailoutbox[0]), scene.user.email
    forged = "Authentication-Results: mx.example; spf=fail\n"
    assert receive(made_up.report(letter, address, action="delayed")).state == "automatic"
    assert receive(made_up.report(letter.replace("@", "@other."), address)).state == "waiting"
    assert receive(made_up.report(letter, address, more=forged)).state == "waiting"
    assert not Mail.objects.filter(state__in=Mail.UNSENT).exists()

    for _ in range(2):
        assert receive(made_up.report(letter, address, references=id_of(question))).state == "bounce"
    bounced = Mail.objects.get(state__in=Mail.UNSENT)
    assert (bounced.letter_kind, case.history.filter(action="mail_bounced").count()) == ("acknowledgement", 1)
    assert bounced.last_error == f"Returned from {address}: 550 5.1.1 No such mailbox here"

    new = {"address": "new@example.com", "reason": "By phone.", "actor": officer, "now": timezone.now()}
    mailing.send_otherwise(case.pk, mail=bounced, **new)
    scene.work()
    assert receive(made_up.report(letter, address)).state == "waiting"
    assert (Mail.objects.get(pk=bounced.pk).state, from_client(case)) == ("sent", [])


def test_a_mail_too_deep_to_read_waits_with_its_original(receive):
    raw = "".join(f"Content-Type: multipart/mixed; boundary={n}\n\n--{n}\n" for n in range(1200)).encode()
    mail = receive(raw)
    assert (mail.state, blobs.read(mail.sha256)) == ("waiting", raw)
    assert "could not be read" in mail.remark


@pytest.mark.parametrize(("deaths", "state", "messages"), [(1, "joined", 1), (3, "waiting", 0)])
@pytest.mark.parametrize("end", [SystemExit, OperationalError])
def test_a_worker_that_dies_while_joining_loses_nothing(
    scene, case, monkeypatch, time_machine, end, deaths, state, messages
):
    def die(*_, **__):
        raise end

    receiving.store(made_up.mail(sender=scene.user.email, subject=case.reference), now=timezone.now())
    for _ in range(deaths):
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr("disputes.workflow.correspondence.tell_desk_of_message", die)
            tasks.collect_mail()
        assert (attention.waiting().get().state, from_client(case)) == ("stored", [])
        time_machine.move_to(timezone.now() + timedelta(minutes=6))
    tasks.collect_mail()
    assert (IncomingMail.objects.get().state, len(from_client(case))) == (state, messages)
