"""Starts a sweep, and works it through its stages: testing the quotes, replaying the accounts, settling."""

import logging
from collections.abc import Iterable
from datetime import datetime

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from brokerage.evidence import facts
from brokerage.evidence.quote_base import symbols_held
from brokerage.market.errors import InputError
from brokerage.site.queue import enqueue
from disputes import tasks
from disputes.models import SuspectQuote, Sweep, SweepChunk, SweepItem
from disputes.oversight import alerts, batch, chunks, exposure, grouping, replaying, suspects
from disputes.oversight.periods import Period
from disputes.oversight.shared_quotes import SharedQuotes
from disputes.workflow import history

logger = logging.getLogger(__name__)
ACCOUNTS_PER_CHUNK = 200


@transaction.atomic
def start(
    period: Period,
    symbols: Iterable[str] = (),
    *,
    actor: User | None,
    now: datetime,
    nightly: bool = False,
    queue: bool = True,
) -> Sweep:
    """With no symbols, all of them. A caller that will do the work itself need not `queue` it."""
    if actor:
        history.require_officer(actor)
    if period.start > now:
        raise InputError("the period has not begun")
    resolve, instruments = facts.symbol_resolver(), facts.instrument_values()
    wanted = sorted({resolve(symbol) for symbol in symbols})
    if unknown := [symbol for symbol in wanted if symbol not in instruments]:
        raise InputError(f"there is no instrument {unknown[0]!r}")
    sweep = Sweep(
        start=period.start, end=min(period.end, now), symbols=wanted, nightly=nightly, started_by=actor, started_at=now
    )
    chunks.begin_stage(sweep, Sweep.State.SCANNING, wanted or symbols_held(), size=1, now=now)
    if queue:
        chunks.queue_workers(sweep.pk)
    return sweep


def advance(sweep_id: int) -> None:
    """What one message does: a chunk where there are workers to share the rest, and otherwise all of them."""
    if settings.CELERY_TASK_ALWAYS_EAGER:
        work_through(sweep_id)
    elif work_once(sweep_id) and chunks.undone(sweep_id).filter(free_at__lte=timezone.now()).exists():
        enqueue(tasks.advance_sweep, sweep_id)
    else:
        SharedQuotes.let_go()


def work_through(sweep_id: int) -> None:
    while work_once(sweep_id):
        pass


def work_once(sweep_id: int) -> bool:
    """Whether there was a free chunk."""
    if (chunk := chunks.claim(sweep_id, now=timezone.now())) is None:
        SharedQuotes.let_go()
        return False
    try:
        with chunks.held(chunk):
            work_on(chunk)
    except Exception as error:
        if not isinstance(error, InputError):
            logger.exception("Could not work on %s", chunk.sweep)
        chunks.put_back(chunk, grouping.cause_of(error), now=timezone.now())
    return True


def work_on(chunk: SweepChunk) -> None:
    found: list[SuspectQuote] = []
    items: list[SweepItem] = []
    gaps: list[str] = []
    exposed = 0
    if chunk.stage == Sweep.State.SCANNING:
        found, gaps = suspects.scan(chunk.sweep, chunk.subjects)
    elif chunk.stage == Sweep.State.REPLAYING:
        items, exposed = replaying.replay(chunk.sweep, chunk.subjects)
    else:
        batch.settle_items(chunk.subjects, clock=timezone.now)
    with chunks.locked(chunk.sweep_id) as sweep:
        unfinished = SweepChunk.objects.filter(pk=chunk.pk, done=False)
        if sweep.state != chunk.stage or not unfinished.update(done=True, error="", accounts_exposed=exposed):
            return
        SuspectQuote.objects.bulk_create(found)
        SweepItem.objects.bulk_create(items)
        sweep.gaps, sweep.heartbeat_at = [*sweep.gaps, *gaps], timezone.now()
        if not chunks.undone(sweep.pk).exists():
            _end_stage(sweep, now=timezone.now())
        sweep.save()


def _end_stage(sweep: Sweep, *, now: datetime) -> None:
    if sweep.state == Sweep.State.SCANNING:
        account_ids, gaps = exposure.candidate_accounts(exposure.Scope.of(sweep))
        sweep.gaps += gaps
        chunks.begin_stage(sweep, Sweep.State.REPLAYING, account_ids, size=ACCOUNTS_PER_CHUNK, now=now)
        if not settings.CELERY_TASK_ALWAYS_EAGER:
            chunks.queue_workers(sweep.pk)
    elif sweep.state == Sweep.State.REPLAYING:
        sweep.state = Sweep.State.READY
        if sweep.nightly:
            alerts.raise_new(sweep, now=now)
    else:
        sweep.state = Sweep.State.SETTLED
