import threading

import pytest
from celery import shared_task
from django.conf import settings as django_settings
from django.db import transaction

from brokerage.site.queue import enqueue
from brokerage.site.single_run import unless_running

pytestmark = pytest.mark.django_db(transaction=True)
runs = []
has_run = threading.Event()
let_go = threading.Event()


@shared_task
def note(value):
    runs.append((value, threading.current_thread()))
    has_run.set()


@shared_task
def fail():
    raise RuntimeError("the printer is on fire")


@pytest.fixture(autouse=True)
def _no_runs_yet():
    runs.clear()
    has_run.clear()


def test_a_task_runs_only_once_the_transaction_commits():
    with transaction.atomic():
        enqueue(note, 7)
        assert runs == []
    assert runs == [(7, threading.current_thread())]


def test_a_task_is_dropped_with_a_transaction_that_rolls_back():
    with transaction.atomic():
        enqueue(note, 7)
        transaction.set_rollback(True)
    assert runs == []


def test_a_failing_task_is_logged_and_stops_neither_the_caller_nor_the_next(caplog):
    with transaction.atomic():
        enqueue(fail)
        enqueue(note, 8)
    assert "the printer is on fire" in caplog.text
    assert [value for value, _ in runs] == [8]


def test_a_background_task_runs_in_another_thread(settings):
    settings.BACKGROUND_THREADS = True
    enqueue(note, 9, background=True)
    assert has_run.wait(30)
    assert runs[0][1] is not threading.current_thread()


@pytest.fixture
def lane_of(settings):
    """Puts tasks in lanes, with threads on."""
    settings.BACKGROUND_THREADS = True

    def put(**lanes):
        settings.TASK_LANES = {f"{__name__}.{task}": lane for task, lane in lanes.items()}

    let_go.clear()
    yield put
    let_go.set()
    join_lanes()


def join_lanes():
    for thread in threading.enumerate():
        if thread.name in django_settings.LANE_QUEUES:
            thread.join()


@shared_task
def hang(_):
    let_go.wait()


@shared_task
def hang_and_note():
    enqueue(hang, 0)
    enqueue(note, 10)


@pytest.mark.parametrize("busy", ["bulk", "webhooks", "mail", "investigations"])
def test_a_full_lane_does_not_hold_up_settlement(lane_of, busy):
    lane_of(hang=busy, note="settlement")
    for number in range(10):
        enqueue(hang, number, background=True)
    enqueue(note, 9, background=True)
    assert has_run.wait(30)


def test_a_task_does_not_wait_for_what_it_queues(lane_of):
    lane_of(hang_and_note="settlement", hang="investigations", note="webhooks")
    enqueue(hang_and_note, background=True)
    assert has_run.wait(30)


def test_copies_of_a_waiting_task_run_once(lane_of):
    lane_of(hang="mail", note="mail")
    for task, value in [(hang, 1), (hang, 2), (note, 7), (note, 8), (note, 7)]:
        enqueue(task, value, background=True)
    let_go.set()
    join_lanes()
    assert sorted(value for value, _ in runs) == [7, 8]


def test_a_copy_gives_way_to_a_run_under_way_but_not_to_one_that_failed():
    unless_running("job", lambda: unless_running("job", lambda: note("copy")))
    with pytest.raises(RuntimeError):
        unless_running("job", fail)
    unless_running("job", lambda: note("later"))
    assert [value for value, _ in runs] == ["later"]
