import csv
import hashlib
import hmac
import io
import json
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from django.db import connection
from django.utils import timezone

from ledger import handover
from ledger.models import Handover

pytestmark = pytest.mark.mail(sent=False)


@pytest.fixture
def platform(settings):
    """A trading platform's bridge on loopback, which gives the `answers` in turn."""

    class Bridge(BaseHTTPRequestHandler):
        def do_POST(self):
            server.requests.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            status, body = server.answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Bridge)
    server.requests, server.answers = [], []
    Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    settings.PLATFORM_WEBHOOK_URL, settings.PLATFORM_WEBHOOK_SECRET = (
        f"http://127.0.0.1:{server.server_port}/",
        "secret",
    )
    yield server
    server.shutdown()
    server.server_close()


def deliver(after=timedelta()):
    handover.deliver(Handover.objects.get().pk, now=timezone.now() + after)
    return Handover.objects.get()


@pytest.mark.usefixtures("settled")
def test_the_webhook_is_signed_and_retried_under_one_key(platform):
    platform.answers += [(503, b""), (200, b"")]
    assert (deliver().state, deliver().last_error) == ("waiting", "The platform answered 503.")
    assert deliver(timedelta(minutes=1)).state == "delivered"
    deliver(timedelta(hours=1))

    assert len({headers["Idempotency-Key"] for headers, _ in platform.requests}) == 1
    _, (headers, body) = platform.requests
    stamp, signed = (part.partition("=")[2] for part in headers["Tickcourt-Signature"].split(","))
    assert signed == hmac.new(b"secret", f"{stamp}.".encode() + body, hashlib.sha256).hexdigest()
    assert json.loads(body).items() >= {"login": "5001", "kind": "credit", "ticket": "101", "amount": "620.00"}.items()


@pytest.mark.usefixtures("settled")
def test_the_platform_can_confirm_in_its_answer(platform):
    platform.answers += [(200, b'{"carried_out": true}')]
    assert deliver().state == "confirmed"


@pytest.mark.usefixtures("settled")
def test_a_confirmation_that_a_dying_worker_did_not_record_is_asked_for_again(platform):
    def die_on_confirming(execute, sql, params, many, context):
        if sql.startswith("UPDATE") and "confirmed_by" in sql:
            raise SystemExit
        return execute(sql, params, many, context)

    platform.answers += [(200, b'{"carried_out": true}')] * 2
    with connection.execute_wrapper(die_on_confirming), pytest.raises(SystemExit):
        deliver()
    assert deliver(timedelta(hours=1)).state == "confirmed"


@pytest.mark.usefixtures("settled")
def test_an_unconfirmed_remedy_is_overdue_once_the_terms_time_to_act_has_passed():
    assert not handover.overdue(timezone.now()).exists()
    assert handover.overdue(timezone.now() + timedelta(days=5)).count() == 1


def test_the_dealing_desks_list_holds_no_formula_and_counts_as_delivery(scene, complaint, officer):
    server = scene.server
    server.name = "=cmd()"
    server.save()
    scene.decide(scene.fresh(complaint), officer)
    now = timezone.now()
    (row,) = csv.DictReader(io.StringIO(handover.dealing_desk_csv(handover.to_carry_out(now), now=now)))
    assert (row["server"], row["amount"], row["price"]) == ("'=cmd()", "620.00", "1.10120")
    assert Handover.objects.get().state == "delivered"
