"""Running jobs here, through joblib, or on an executor."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import queue
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from palt import checks
from palt.errors import InputError
from palt.studies.progress import progress_bar
from palt.studies.replicate import Job, Records

_IN_FLIGHT = 4  # tasks handed out for each worker
_PATIENCE = 0.5  # seconds between looks at a Dask client, whose tasks never end if it is closed

Task = tuple[int, Job, range]
"""A job's place in the list, the job, and some of its replications."""
Results = Generator[tuple[int, int, Records], None, None]


def run(
    jobs: Sequence[Job], n_jobs: Any, executor: Any, progress: bool | None
) -> Generator[tuple[int, Records], None, None]:
    """Each job's place in `jobs` and its records, as it finishes. All jobs share the workers and one bar."""
    tasks = ((place, job, task) for place, job in enumerate(jobs) for task in job.tasks())
    full = sum(job.replications // max(job.block, job.task_size) for job in jobs)  # tasks of a block or more
    results = _results(tasks, full, n_jobs, executor)
    unfinished: dict[int, Records] = {}
    missing = [job.replications for job in jobs]
    with contextlib.closing(results), progress_bar(sum(missing), progress) as advance:
        for place, start, part in results:
            if place not in unfinished:
                unfinished[place] = part.with_room_for(missing[place])
            unfinished[place].put(start, part)
            missing[place] -= len(part.outcome)
            advance(len(part.outcome))
            if not missing[place]:
                yield place, unfinished.pop(place)


def _perform(place: int, job: Job, task: range) -> tuple[int, int, Records]:
    return place, task.start, job(task)


def _results(tasks: Iterator[Task], full: int, n_jobs: Any, executor: Any) -> Results:
    workers = checks.number("n_jobs", 1 if n_jobs is None else n_jobs)
    if workers == 0 or workers != int(workers):
        raise InputError(f"n_jobs is {workers:g}; give a number of processes, or -1 for one on every core.")
    if executor is not None:
        if workers != 1:
            raise InputError("Both n_jobs and executor are given; the executor has its own workers, so drop n_jobs.")
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise InputError(
                f"executor is {executor!r}; give a running dask.distributed.Client or concurrent.futures executor."
            )
        return _on_executor(tasks, executor)
    head = list(itertools.islice(tasks, 2))
    tasks = itertools.chain(head, tasks)
    if workers == 1 or len(head) == 1:
        return (_perform(*task) for task in tasks)
    return _on_joblib(tasks, full, int(workers))


def _on_joblib(tasks: Iterator[Task], full: int, n_jobs: int) -> Results:
    from joblib import Parallel, delayed, effective_n_jobs

    # Each dispatch costs this process milliseconds, so a long study sends a few tasks at a time.
    together = min(max(full // (25 * effective_n_jobs(n_jobs)), 1), 6)
    parallel = Parallel(
        n_jobs, return_as="generator_unordered", pre_dispatch=f"{_IN_FLIGHT}*n_jobs", batch_size=together
    )
    yield from parallel(delayed(_perform)(*task) for task in tasks)


def _on_executor(tasks: Iterator[Task], executor: Any) -> Results:
    from joblib import wrap_non_picklable_objects

    client = executor if hasattr(executor, "get_executor") else None
    if client is not None:  # Dask's, whose scheduler reruns the tasks of a lost worker
        workers, executor = sum(client.nthreads().values()), client.get_executor(pure=False)
    else:
        workers = getattr(executor, "_max_workers", 64)
    # The floor leaves a queue for a cluster that has yet to grow.
    most = max(_IN_FLIGHT * workers, 16)
    running: set[concurrent.futures.Future[Any]] = set()
    # concurrent.futures.wait never wakes for a task that was cancelled while it queued; a callback is told.
    ended: queue.SimpleQueue[concurrent.futures.Future[Any]] = queue.SimpleQueue()
    try:
        while True:
            for place, job, task in itertools.islice(tasks, most - len(running)):
                # Plain pickle cannot send a distribution that was defined in a notebook or a function.
                future = executor.submit(_perform, place, wrap_non_picklable_objects(job, keep_wrapper=False), task)
                running.add(future)
                future.add_done_callback(ended.put)
            if not running:
                return
            running.remove(future := _next_to_end(ended, client))
            yield future.result()
    finally:
        for future in running:
            future.cancel()


def _next_to_end(ended: queue.SimpleQueue[Any], client: Any) -> concurrent.futures.Future[Any]:
    while getattr(client, "status", None) != "closed":
        with contextlib.suppress(queue.Empty):
            future = ended.get(timeout=_PATIENCE)
            if future.cancelled():
                break
            return future
    raise concurrent.futures.CancelledError(
        "The study's tasks were cancelled, as when its executor is shut down; keep that running until the study ends."
    )
