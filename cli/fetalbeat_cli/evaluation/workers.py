"""Score records on every core."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from fetalbeat_cli.evaluation.leads import Outcome, Plan, score_record
from fetalbeat_cli.evaluation.records import Job


def score_records(jobs: Sequence[Job], plan: Plan, processes: int | None) -> Iterator[Outcome]:
    """Each job's outcome, in order."""
    score = partial(score_record, plan=plan)
    processes = min(processes or _cores(), len(jobs))
    if processes == 1:
        yield from map(score, jobs)
        return
    pool = ProcessPoolExecutor(
        processes,
        multiprocessing.get_context("spawn"),  # the progress bar has a thread, so no fork
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),  # Ctrl-C ends a worker at once, and quietly
    )
    try:
        yield from pool.map(score, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
