"""No kind of work waits behind another, on real processes: embedded, and with the broker in TEST_BROKER_URL."""

import json
import socket
import subprocess

import pytest

from benchmarks.drill.services import Platform
from brokerage import tasks as import_tasks
from brokerage.site.celery import app
from disputes import tasks

LANES = ("settlement", "webhooks", "mail", "investigations")
# Two complaints approved, and a third lodged. Their messages go to a queue that nobody reads.
LOSE_THE_MESSAGES = """
from django.conf import settings
from benchmarks.drill.desk import Desk
from disputes import tasks
desk = Desk(3, settings.DATA_DIR.parent)
desk.lodge_some(2)
tasks.investigate(1), tasks.investigate(2)
assert desk.approve_waiting() == 2
desk.lodge_some(1)
"""
STATES = """
import json
from disputes.models import Complaint, Mail
from ledger.models import Handover
states = lambda model: list(model.objects.order_by("pk").values_list("state", flat=True))
print(json.dumps({"complaints": states(Complaint), "webhooks": states(Handover), "mail": states(Mail)}))
"""
APP = "from brokerage.site.celery import app; from django.conf import settings; "


@pytest.fixture
def site(install):
    site, platform = install(), Platform()
    site.cleanup.callback(platform.server.server_close)
    site.cleanup.callback(platform.server.shutdown)
    site.output("migrate")
    site.shell(LOSE_THE_MESSAGES, CELERY_BROKER_URL="memory://")
    site.environment |= {
        "PLATFORM_WEBHOOK_URL": f"http://127.0.0.1:{platform.server.server_port}/",
        "PLATFORM_WEBHOOK_SECRET": "made-up",
        "DUE_WORK_SECONDS": "1",
        "EMAIL_TIMEOUT": "3600",
    }
    return site


@pytest.fixture
def silent_mail(site):
    """A server that takes connections and never speaks."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        site.environment["EMAIL_URL"] = f"smtp://127.0.0.1:{listener.getsockname()[1]}"
        listener.settimeout(120)
        yield listener


def states(site):
    return json.loads(site.shell(STATES))


def wait_for(site, **wanted):
    site.wait_until(lambda: states(site).items() >= wanted.items())


def settle_the_third_behind_silent_mail(site, silent_mail):
    with silent_mail.accept()[0], silent_mail.accept()[0]:
        wait_for(site, complaints=["closed", "closed", "in_review"], webhooks=["confirmed"] * 2)
        approve = (
            "from django.contrib.auth.models import User; from django.utils.timezone import now;"
            "from disputes.models import Complaint; from disputes.workflow import review;"
            "from disputes.workflow.choices import Choice, work_out;"
            "seen = work_out(Complaint.objects.get(pk=3), Choice(), now=now()).fingerprint;"
            "review.decide(3, Choice(), fingerprint=seen, actor=User.objects.get(is_staff=True), now=now())"
        )
        site.shell(approve, CELERY_BROKER_URL="memory://")
        wait_for(site, complaints=["closed"] * 3, webhooks=["confirmed"] * 3)
        assert set(states(site)["mail"]) == {"waiting"}


def test_embedded_due_work_and_webhooks_pass_a_silent_mail_server(site, silent_mail, free_port):
    server = site.start("serve", f"--port={free_port}", until_answering=f"http://127.0.0.1:{free_port}")
    settle_the_third_behind_silent_mail(site, silent_mail)

    # Told to stop, it ends the two mails in hand and begins no other.
    with silent_mail.accept()[0], silent_mail.accept()[0]:
        server.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            server.wait(5)
    assert server.wait(60) == 0


def test_workers_pass_a_silent_mail_server_and_a_full_bulk_queue(broker, site, silent_mail):
    site.environment |= broker | {"DJANGO_SETTINGS_MODULE": "tests.brokerage.site.slow_tasks"}
    site.shell(f"{APP}[app.send_task('linger', [name]) for name in 'abc']")
    site.cleanup.callback((site.data_dir / "let-go").touch)
    site.start_workers("beat", "--concurrency=1")
    settle_the_third_behind_silent_mail(site, silent_mail)
    assert (site.data_dir / "started").read_text() == "a\n"


def test_a_plain_worker_serves_every_queue_and_what_was_left_in_the_old_one(broker, site):
    site.environment |= broker
    site.shell(f"{APP}app.send_task('disputes.tasks.settle', [1], queue=settings.CELERY_TASK_DEFAULT_QUEUE)")
    site.work("celery", "-A", "brokerage.site.celery", "worker", "--concurrency=1")
    wait_for(site, complaints=["closed", "settling", "received"], webhooks=["confirmed"])
    site.shell(f"{APP}app.send_task('disputes.tasks.run_due_work')")
    wait_for(site, complaints=["closed", "closed", "in_review"], webhooks=["confirmed"] * 2, mail=["sent"] * 5)


def test_due_work_adds_no_copies_to_a_queue_with_a_backlog(site):
    lengths = site.shell(
        "import json; from disputes import tasks; from brokerage.site.queue import enqueue, queue_lengths;"
        "[enqueue(tasks.send_mail, 1) for _ in range(200)]; tasks.run_due_work(); print(json.dumps(queue_lengths()))",
        CELERY_BROKER_URL="memory://",
    )
    assert json.loads(lengths).items() >= {"mail": 200, "settlement": 2, "bulk": 0}.items()


def test_each_installation_has_its_own_queues(install):
    site = install()
    code = f"{APP}print(*sorted(app.amqp.queues.consume_from), *(q.exchange.name for q in app.amqp.queues.values()))"
    site.data_dir.mkdir()
    assert set(site.shell(code, CELERY_QUEUE="uk").split()) == {"uk", *(f"uk.{lane}" for lane in LANES)}


def test_what_may_be_slow_shares_no_queue_with_settlement_or_with_each_other():
    def queue(task):
        return app.amqp.router.route({}, task.name)["queue"].name

    slow = (tasks.deliver_to_platform, tasks.send_mail, tasks.investigate, import_tasks.advance_import)
    assert len({queue(tasks.settle), *map(queue, slow)}) == 5
    assert queue(tasks.run_due_work) == queue(tasks.settle)
    assert queue(tasks.advance_sweep) == queue(import_tasks.advance_import)
