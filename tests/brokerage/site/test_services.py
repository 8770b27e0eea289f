"""A mail server and a broker named in the environment, up and down."""

from email import message_from_bytes

import pytest
from aiosmtpd.controller import Controller

QUEUE_A_TASK = """
from celery import shared_task
from brokerage.site.queue import enqueue
@shared_task(name="made-up")
def nothing(): pass
enqueue(nothing)
print("the caller went on")
"""


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(message_from_bytes(envelope.content))
        return "250 OK"


def test_mail_goes_to_the_server_in_email_url(install, free_port):
    inbox = Inbox()
    server = Controller(inbox, hostname="127.0.0.1", port=free_port)
    server.start()
    try:
        install().output("sendtestemail", "ana@example.com", EMAIL_URL=f"smtp://127.0.0.1:{free_port}")
    finally:
        server.stop()
    assert [message["To"] for message in inbox] == ["ana@example.com"]


@pytest.mark.parametrize("scheme", ["redis", "amqp"])
def test_a_broker_that_is_down_is_logged_and_does_not_fail_the_caller(install, free_port, scheme):
    broker = f"{scheme}://127.0.0.1:{free_port}"
    site = install()
    site.data_dir.mkdir()
    done = site.run("shell", "--no-imports", "--command", QUEUE_A_TASK, CELERY_BROKER_URL=broker)
    assert "the caller went on" in done.stdout
    assert "Could not queue made-up" in done.stderr
