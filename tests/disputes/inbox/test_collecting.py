"""Against a real Dovecot."""

import sys
from datetime import timedelta
from urllib.parse import quote

import pytest
from django.utils import timezone

from brokerage.market.errors import InputError
from disputes import tasks
from disputes.inbox import address, attention, collecting, receiving
from disputes.models import IncomingMail, Mailbox
from tests.disputes.inbox import dovecot, made_up


@pytest.fixture(scope="module")
def server():
    if not dovecot.is_installed():
        pytest.skip("no Dovecot 2.3: install the dovecot-imapd package")
    with dovecot.running() as running:
        yield running


@pytest.fixture
def box(db, server, settings):
    """An empty mailbox, which is the desk's."""
    user = next(server.users)
    settings.MAILBOX_URL = f"imaps://{user}:{quote(dovecot.PASSWORD, safe='')}@127.0.0.1:{server.port}"
    settings.MAILBOX_CA_FILE = str(server.certificate)
    with server.open(user) as opened:
        yield opened


def subjects():
    return sorted(IncomingMail.objects.values_list("subject", flat=True))


def unseen(box):
    box.client.noop()
    return box.uids("UNSEEN")


def trouble():
    return " ".join(each.text for each in attention.notices(timezone.now()))


def test_beat_collects_each_mail_once_with_the_servers_time(scene, case, box, settings, receive):
    assert tasks.collect_mail.name in [each["task"] for each in settings.CELERY_BEAT_SCHEDULE.values()]
    tasks.collect_mail()
    arrived = timezone.now().replace(microsecond=0) - timedelta(days=3)
    reply = made_up.mail("Sí.", sender=scene.user.email, subject=case.reference, received="by me; 1 Mar 2020 09:00 GMT")
    box.append(reply, dt=arrived)
    box.append(made_up.mail(subject="Opened in webmail"), flag_set=["\\Seen", "\\Deleted"])
    box.append(b"\xff\xfe no mail at all")
    for _ in range(2):
        tasks.collect_mail()
    receive(reply)
    assert [(each.text, each.at) for each in case.messages.all()] == [("Sí.", arrived)]
    assert subjects() == ["", "Opened in webmail", case.reference]
    assert (unseen(box), len(box.uids()), trouble()) == ([], 3, "")


def test_a_mail_that_kills_the_worker_stays_unread_and_holds_up_no_other(box, monkeypatch):
    def store(raw, *, usual=receiving.store, **rest):
        return usual(raw, **rest) if b"Second" not in raw else sys.exit()

    for subject in ("First", "Second", "Third"):
        box.append(made_up.mail(subject=subject))
    with monkeypatch.context() as patch:
        patch.setattr(receiving, "store", store)
        for _ in range(2):
            with pytest.raises(SystemExit):
                tasks.collect_mail()
    assert (subjects(), unseen(box)) == (["First", "Third"], ["2"])
    tasks.collect_mail()
    assert (subjects(), unseen(box)) == (["First", "Second", "Third"], [])


def test_a_restored_backup_and_a_folder_made_anew_miss_nothing(box, settings):
    settings.MAILBOX_URL += "/Quejas%20d%C3%ADa"
    for subject in ("Old", "New"):
        box.folder.create("Quejas día")
        box.append(made_up.mail(subject=subject), "Quejas día")
        tasks.collect_mail()
        if subject == "Old":
            box.folder.delete("Quejas día")
    assert subjects() == ["New", "Old"]
    IncomingMail.objects.filter(subject="New").delete()
    Mailbox.objects.update(last_uid=0)
    tasks.collect_mail()
    assert subjects() == ["New", "Old"]


def test_starttls(box, server, settings):
    box.append(made_up.mail(subject="One"))
    url = settings.MAILBOX_URL.replace("imaps:", "imap+tls:").replace(str(server.port), str(server.plain_port))
    collecting.collect(address.parse(url))
    assert IncomingMail.objects.count() == 1


@pytest.mark.parametrize(
    ("setting", "old", "new", "cause"),
    [
        ("MAILBOX_CA_FILE", None, "", "CERTIFICATE_VERIFY_FAILED"),
        ("MAILBOX_URL", "127.0.0.1", "localhost", "Hostname mismatch"),
        ("MAILBOX_URL", "word@", "wrong@", "refused the user or the password"),
        ("MAILBOX_URL", "word@", "w%C3%B6rd@", "refused the user or the password"),
    ],
)
def test_a_failure_is_shown_without_the_password(box, settings, caplog, setting, old, new, cause):
    box.append(made_up.mail())
    setattr(settings, setting, getattr(settings, setting).replace(old, new) if old else new)
    tasks.collect_mail()
    assert cause in trouble()
    assert cause in caplog.text
    assert "made-up" not in trouble() + caplog.text
    assert subjects() == []


@pytest.mark.parametrize(
    "url", ["imap://a:secret@host", "imaps://a:secret/x@host", "imaps://a:1/secret@host", "secret"]
)
def test_a_bad_or_unencrypted_address_is_refused_without_repeating_it(url):
    with pytest.raises(InputError, match="write MAILBOX_URL like") as refused:
        address.parse(url)
    assert "secret" not in str(refused.value)
