"""How a figure is taken: both sides in turn, several times, keeping the best of each."""

import json
import os
import re
import subprocess
import sys
import time
import tracemalloc
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    work: str
    against: str
    ours: float  # seconds
    theirs: float | None  # None where the figure is a time by itself
    floor: float | None = None  # the least speed ratio, or the most seconds, that we accept
    note: str = ""

    @property
    def ratio(self):
        return self.theirs / self.ours

    @property
    def met(self):
        return self.floor is None or (self.ours <= self.floor if self.theirs is None else self.ratio >= self.floor)


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def best_times(*sides, check=None, seconds=2.0):
    """The best time of each side. Each runs for about `seconds` in all, and at most 30 times.

    The first side is ours: it runs once beforehand to compile, and `check` compares each other result with that one.
    """
    expected, best, spent = sides[0](), [inf] * len(sides), [0.0] * len(sides)
    for turn in range(30):
        for index, side in enumerate(sides):
            if spent[index] < seconds:
                took, result = timed(side)
                best[index], spent[index] = min(best[index], took), spent[index] + took
                if check and index and not turn and result is not None:
                    check(expected, result)
                del result
    return best


def same(ours, theirs):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if not np.array_equal(ours, theirs):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def repeated(work, times):
    def run():
        for _ in range(times - 1):
            work()
        return work()

    return run


def peak_of(work):
    """The most bytes that the work holds at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_gigabytes():
    """Of this process, on Linux. getrusage would include the peak of the process that started it."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def in_new_process(program, **environment):
    """What the program prints, read as JSON."""
    run = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | environment, stdout=subprocess.PIPE, check=True
    )
    return json.loads(run.stdout)
