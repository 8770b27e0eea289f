import threading

import pytest
from celery import shared_task
from django.db import transaction

from brokerage.site.queue import enqueue

pytestmark = pytest.mark.django_db(transaction=True)
runs = []
has_run = threading.Event()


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
