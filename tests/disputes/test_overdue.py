from datetime import UTC, datetime, time, timedelta
from io import BytesIO

import pytest
import time_machine
from django.db import connection
from django.utils import timezone

from brokerage.evidence import importing
from brokerage.tasks import recover_imports
from disputes import tasks
from disputes.models import Complaint, Sweep
from disputes.oversight import sweeps
from disputes.oversight.periods import Period
from disputes.workflow import intake, new_evidence

pytestmark = pytest.mark.mail(sent=False)


@pytest.fixture
def overdue(client):
    def ask(*, minutes):
        with time_machine.travel(timezone.now() + timedelta(minutes=minutes)):
            answer = client.get("/health/")
        health = answer.json()
        assert (answer.status_code, health["status"]) == (200, "ok")
        assert health["urgent_work"] == ("overdue" if health["overdue"] else "ok")
        return health["overdue"]

    return ask


@pytest.mark.mail(sent=True)
def test_an_approval_is_overdue_until_it_is_posted(scene, complaint, officer, overdue):
    scene.decide(complaint, officer, settle=False)
    assert (overdue(minutes=1), overdue(minutes=3)) == ([], ["settlement"])
    tasks.run_due_work()
    scene.work()
    assert overdue(minutes=3) == []


def test_a_remedy_held_for_an_officer_is_not_overdue(scene, complaint, officer, overdue):
    scene.decide(complaint, officer, settle=False)
    Complaint.objects.update(follow_up=Complaint.FollowUp.HELD)
    assert "settlement" not in overdue(minutes=3)


def test_an_investigation_and_a_mail_that_nobody_takes_are_overdue(scene, overdue):
    intake.lodge(scene.submission(), actor=scene.user, now=timezone.now())
    assert (overdue(minutes=1), overdue(minutes=3)) == ([], ["mail", "investigations"])


def test_an_undelivered_remedy_is_overdue_only_where_there_is_a_webhook(settled, settings, overdue):
    assert "webhooks" not in overdue(minutes=3)
    settings.PLATFORM_WEBHOOK_URL = "http://127.0.0.1/never-called"
    assert "webhooks" not in overdue(minutes=1)
    assert "webhooks" in overdue(minutes=3)


def test_a_lost_nightly_watch_is_made_up_once_the_same_night(scene):
    def catch_up(day, clock):
        with time_machine.travel(datetime.combine(scene.day + timedelta(days=day), time.fromisoformat(clock), UTC)):
            tasks.catch_up_nightly_watch()
            scene.work()
        return Sweep.objects.filter(nightly=True).count()

    assert catch_up(1, "04:00") == 0
    with time_machine.travel(datetime.combine(scene.day + timedelta(days=1), time(2, 30), UTC)):
        tasks.nightly_watch()
    assert [catch_up(1, "04:00"), catch_up(2, "02:40"), catch_up(2, "03:00"), catch_up(2, "03:10")] == [1, 1, 2, 2]


def test_an_import_its_notice_and_a_sweep_outlive_their_lost_messages(scene, officer):
    scene.spike()
    upload = BytesIO(f"time,bid,ask\n{scene.day} 12:00:00,1.10000,1.10010\n".encode())
    source = importing.receive(upload, "more.csv", {"symbol": "EURUSD", "digits": 5, "time_zone": "UTC"}, officer)
    importing.confirm(source)
    sweep = sweeps.start(Period.of_days(scene.day, scene.day), actor=officer, now=timezone.now())
    connection.run_on_commit.clear()
    with time_machine.travel(timezone.now() + timedelta(minutes=6)):
        recover_imports()
        connection.run_on_commit.pop()[1]()
        connection.run_on_commit.clear()
        assert list(new_evidence.unnoticed()) == [source]
        tasks.run_due_work()
        scene.work()
    source.refresh_from_db()
    sweep.refresh_from_db()
    assert (source.status, sweep.state, new_evidence.unnoticed().count()) == ("active", "ready", 0)
