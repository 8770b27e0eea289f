"""Works on a sweep from the command line, beside any Celery workers, and waits for it."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import django
from django.utils import timezone

from brokerage.market.errors import InputError
from disputes.models import Sweep
from disputes.oversight import chunks, summary, sweeps

# With fewer chunks than this for each, a process costs more to start than it saves.
_CHUNKS_WORTH_A_PROCESS = 3
_POLL_SECONDS = 0.2


def run(sweep: Sweep, *, processes: int, report: Callable[[Sweep, summary.Progress], None]) -> None:
    """Leaves `sweep` as it ended. A chunk that fails stops the wait, and the sweep can be resumed."""
    chunks.take_over(sweep.pk, now=timezone.now())
    pool = None
    try:
        while sweep.is_working:
            progress = summary.progress(sweep)
            report(sweep, progress)
            extra = min(processes, (progress.total - progress.done) // _CHUNKS_WORTH_A_PROCESS) - 1
            if extra > 0 and sweep.state == Sweep.State.REPLAYING and pool is None:
                pool = ProcessPoolExecutor(extra, multiprocessing.get_context("spawn"), initializer=django.setup)
                for _ in range(extra):
                    pool.submit(sweeps.work_through, sweep.pk)
            if not sweeps.work_once(sweep.pk):
                if errors := summary.progress(sweep).errors:
                    raise InputError(f"{errors[0]} (once that is mended, run: sweep --resume {sweep.pk})")
                time.sleep(_POLL_SECONDS)
            sweep.refresh_from_db()
    finally:
        if pool:
            pool.shutdown()
