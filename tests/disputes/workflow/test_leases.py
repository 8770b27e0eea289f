"""Long work keeps its lease. Each test holds the work up at a query, and waits for what must then happen."""

from contextlib import contextmanager
from datetime import timedelta
from threading import Event

import pytest
from django.db import connection
from django.utils import timezone

from disputes.models import Complaint, SweepChunk
from disputes.oversight import chunks, sweeps
from disputes.oversight.periods import Period
from disputes.workflow import investigation, review


@pytest.fixture(autouse=True)
def _no_letters(monkeypatch):
    monkeypatch.setattr("disputes.workflow.correspondence.enqueue", lambda *_, **__: None)


@contextmanager
def meanwhile(table, act):
    """Calls `act` when the work first reads that table."""
    acts = [act]

    def wrapper(execute, sql, *rest):
        if table in sql and acts:
            acts.pop()()
        return execute(sql, *rest)

    with connection.execute_wrapper(wrapper):
        yield
    assert not acts


def outlast(lease_end):
    """Waits until the lease has been renewed to well beyond its first end."""
    first = lease_end()
    for _ in range(600):
        if lease_end() > first + timedelta(seconds=0.4):
            return
        Event().wait(0.05)
    pytest.fail("the lease was not renewed")


def owe_investigation(complaint):
    Complaint.objects.update(investigate_after=timezone.now(), recommended="")
    return complaint.pk


@pytest.mark.django_db(transaction=True)
def test_a_long_investigation_keeps_its_lease(scene, complaint, settings):
    settings.WORK_LEASE_SECONDS = 0.4
    with meanwhile("brokerage_instrument", lambda: outlast(lambda: Complaint.objects.get().investigate_after)):
        investigation.investigate(owe_investigation(complaint), now=timezone.now())
    assert Complaint.objects.values_list("recommended", "investigate_after").get() == ("upheld", None)


def test_one_that_was_taken_over_still_counts_when_it_finishes(scene, complaint):
    def take_over_and_die():
        def die():
            raise SystemExit

        with pytest.raises(SystemExit), meanwhile("brokerage_instrument", die):
            investigation.investigate(complaint.pk, now=timezone.now() + timedelta(minutes=3))

    with meanwhile("brokerage_instrument", take_over_and_die):
        investigation.investigate(owe_investigation(complaint), now=timezone.now())
    assert Complaint.objects.values_list("recommended", "investigate_after").get() == ("upheld", None)


def test_one_that_a_new_request_has_outdated_does_not(scene, complaint, officer):
    with meanwhile(
        "brokerage_instrument", lambda: review.investigate_again(complaint.pk, actor=officer, now=timezone.now())
    ):
        investigation.investigate(owe_investigation(complaint), now=timezone.now())
    assert (Complaint.objects.get().recommended, scene.fresh(complaint).recommended) == ("", "upheld")


@pytest.mark.django_db(transaction=True)
def test_a_long_chunk_of_a_sweep_is_not_claimed_twice(scene, settings):
    scene.spike()
    settings.WORK_LEASE_SECONDS = 0.4
    sweep = sweeps.start(Period(scene.at("10:00"), scene.at("10:10")), actor=None, now=timezone.now(), queue=False)

    def claim_once_the_first_lease_is_over():
        first_end = SweepChunk.objects.get().free_at
        outlast(lambda: SweepChunk.objects.get().free_at)
        assert chunks.claim(sweep.pk, now=first_end + timedelta(seconds=0.3)) is None

    with meanwhile("brokerage_instrument", claim_once_the_first_lease_is_over):
        sweeps.work_once(sweep.pk)
    assert SweepChunk.objects.values_list("attempts", "done", "error").first() == (1, True, "")
