"""Long work, in processes that can be killed."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from typing import Any

from palt.app.running import Order, Outcome, carry_out

_CANCELLED = "Cancelled."
_LOST = "The work stopped before its end, perhaps for want of memory. Try again, or with a smaller job."


class _Worker:
    """A process that carries out one order after another."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # the one way that every system has, and that threads allow
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_work, args=(other_end,), daemon=True)
        self.process.start()
        other_end.close()


def _work(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the server answers it
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    import matplotlib.figure  # noqa: F401  # while the user is still at the menus

    try:
        while True:
            pipe.send(carry_out(pipe.recv(), pipe.send))
    except (EOFError, OSError):
        return


def _end_with_the_server() -> None:
    """Even if that is killed, and so cannot end its workers."""
    if server := multiprocessing.parent_process():
        server.join()
        os.kill(os.getpid(), signal.SIGTERM)


class Workers:
    """The processes. One waits with the library loaded, so that a job starts at once."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.RLock(), False
        self._idle: _Worker | None = None
        self._busy: set[_Worker] = set()

    def warm_up(self) -> None:
        """See that a worker is waiting."""
        with self._lock:
            if not (self._is_closed or (self._idle and self._idle.process.is_alive())):
                self._idle = _Worker()

    def take(self) -> _Worker:
        """A worker for one job."""
        with self._lock:
            self.warm_up()
            worker, self._idle = self._idle, None
            assert worker is not None
            self._busy.add(worker)
            return worker

    def give_back(self, worker: _Worker, *, is_sound: bool) -> None:
        """Keep a worker for the next job, or else end it."""
        with self._lock:
            self._busy.discard(worker)
            if is_sound and self._idle is None:
                self._idle = worker
            else:
                worker.process.kill()
                self.warm_up()

    def close(self) -> None:
        """End them all."""
        with self._lock:
            self._is_closed = True
            for worker in filter(None, [self._idle, *self._busy]):
                worker.process.kill()


class Job:
    """An `order` that is at some `stage`, until it has an `outcome`."""

    def __init__(self, order: Order, workers: Workers) -> None:
        self.order, self.stage, self.started = order, "Starting", time.monotonic()
        self.outcome: Outcome | None = None
        self._worker, self._ending, self._has_ended = workers.take(), threading.Lock(), threading.Event()
        threading.Thread(target=self._follow, args=(workers,), daemon=True).start()

    @property
    def seconds(self) -> int:
        """Since it started."""
        return round(time.monotonic() - self.started)

    @property
    def is_cancelled(self) -> bool:
        """Whether it was stopped on request."""
        return self.outcome is not None and self.outcome.error == _CANCELLED

    def wait(self, seconds: float) -> None:
        """Return when it has ended, or after so long."""
        self._has_ended.wait(seconds)

    def cancel(self) -> None:
        """Stop it, if it is still running."""
        with self._ending:
            if self.outcome is None:
                self.outcome = Outcome(_CANCELLED)
                self._worker.process.kill()

    def _follow(self, workers: Workers) -> None:
        try:
            self._worker.pipe.send(self.order)
            while isinstance(message := self._worker.pipe.recv(), str):
                self.stage = message
        except (EOFError, OSError):
            message = None
        with self._ending:
            workers.give_back(self._worker, is_sound=self.outcome is None and message is not None)
            self.outcome = self.outcome or message or Outcome(_LOST)
        self._has_ended.set()
