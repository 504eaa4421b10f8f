"""The threads, stop flag and progress bars of one computation."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from .._errors import LimitError, warn
from .._system import core_count

_WORTH_SHARING = 4e-4  # seconds; below this, waking a thread costs more than it saves
_BRIEF = 0.05  # a task this short may run on the calling thread without delaying Ctrl-C
_BAR_DELAY, _TASK_SECONDS = 1.0, 0.01
Span = tuple[int, int]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(512, "semiring_dsl")  # threads start on demand, so callers never queue


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _bar(description: str, **options: Any) -> Any:
    from tqdm.auto import tqdm

    return tqdm(desc=description, leave=False, **options)


class Session:
    def __init__(self, threads: int | None = None, progress: bool | None = None, max_terms: int = 1_000_000) -> None:
        self._threads, self.progress, self.max_terms = threads, progress, max_terms
        self.stop = np.zeros(1, np.uint8)  # kernels return early once this is set
        self._description, self._began, self._done = "", 0.0, 0.0
        self._shown: Any = None
        self.quiet = False  # it repeats part of a computation that has had its say
        self.advice = ""  # on how else to need fewer terms
        self.without_gpu = False  # it has failed
        self.dry = False  # it only plans
        self._warned: set[str] = set()

    @property
    def threads(self) -> int:
        self._threads = self._threads or core_count()
        return self._threads

    def workers(self, tasks: int, seconds: float) -> int:
        return 1 if seconds < _WORTH_SHARING else max(1, min(tasks, self.threads))

    def warn_once(self, message: str) -> None:
        if not (self.quiet or self.dry) and message not in self._warned:
            self._warned.add(message)
            warn(message)

    def too_many_terms(self) -> LimitError:
        advice = f"Raise max_terms, tighten the bounds, or ask for fewer rows.{self.advice}"
        return LimitError(f"this needs more than max_terms={self.max_terms:,} terms. {advice}")

    def require_room(self, terms: int) -> None:
        if terms > self.max_terms:
            raise self.too_many_terms()

    @contextmanager
    def compiling(self) -> Iterator[None]:
        if self.progress or (self.progress is None and _someone_is_watching()):
            with _bar("compiling, once for this algebra", bar_format="{desc}: {elapsed}", total=1) as bar:
                done = threading.Event()

                def creep() -> None:  # how long it will take is not known, so the bar nears its end until done
                    while bar.n < 1 and not bar.disable:
                        bar.update((1 - bar.n) / (1 if done.wait(0.2) else 8))

                ticking = _pool().submit(creep)
                try:
                    yield
                finally:
                    done.set()
                    ticking.result()
        else:
            yield

    def begin(self, description: str) -> None:
        """Start a phase, whose progress runs from 0 to 1."""
        self.end()
        self._description, self._began, self._done = description, time.monotonic(), 0.0

    def end(self) -> None:
        if self._shown is not None:
            self._shown.n = 1  # a notebook keeps a bar that closes short of its end, and paints it red
            self._shown.close()
            self._shown = None

    def advance(self, share: float) -> None:
        self._done = min(1.0, self._done + share)
        if self._shown is None and self._description and self.progress is not False:
            if self.progress or (time.monotonic() - self._began > _BAR_DELAY and _someone_is_watching()):
                layout = "{l_bar}{bar}| {elapsed}<{remaining}"
                self._shown = _bar(self._description, total=1.0, initial=self._done, bar_format=layout)
        if self._shown is not None:
            self._shown.update(self._done - self._shown.n)

    def shares(self, count: int, each: float, most: int = 1 << 30) -> list[Span]:
        """Short tasks, and at least one for each thread, of so many items that take `each` seconds."""
        return spans(0, count, max(1, min(int(_TASK_SECONDS / max(each, 1e-12)), most, -(-count // self.threads))))

    def run(self, tasks: list[Span], work: Callable[[int, int, int], Any], seconds: float, share: float = 1) -> None:
        """Call `work(first, last, worker)` for each task. `seconds` is the total, and `share` its part of the phase."""
        workers, pending = self.workers(len(tasks), seconds), iter(tasks)
        finished, reported = [0] * workers, 0

        def report() -> None:
            nonlocal reported
            count = sum(finished)
            self.advance(share * (count - reported) / max(1, len(tasks)))
            reported = count

        def serve(worker: int, reports: bool = False) -> None:
            for task in pending:
                if self.stop[0]:
                    return
                work(*task, worker)
                finished[worker] += 1
                if reports:
                    report()

        joins_in = seconds <= _BRIEF * len(tasks)
        futures = set()
        try:
            for worker in range(joins_in, workers):
                futures.add(_pool().submit(serve, worker))
            if joins_in:
                serve(0, reports=True)
            while futures:
                done, futures = wait(futures, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                report()
        except BaseException:
            self.stop[0] = 1
            wait(futures)
            self.stop[0] = 0
            raise

    def call(self, work: Callable[[], Any], seconds: float, share: float = 0.0) -> Any:
        """One kernel call that Ctrl-C can stop."""
        if seconds <= _BRIEF:
            return work()
        results = []
        self.run([(0, 1)], lambda *task: results.append(work()), seconds, share)
        return results[0]


def dwindling_spans(stretches: list[Span], workers: int, unit: int, most: int) -> list[Span]:
    """Large tasks first, which are efficient, and small ones last, so that the workers finish together."""
    tasks, remaining = [], sum(last - first for first, last in stretches)
    for first, last in stretches:
        while first < last:
            size = min(last - first, most, max(4, remaining // ((2 * workers - 1) * unit) + 1) * unit)
            tasks.append((first, first + size))
            first, remaining = first + size, remaining - size
    return tasks


def spans(first: int, last: int, size: int) -> list[Span]:
    return [(start, min(start + size, last)) for start in range(first, last, size)]
