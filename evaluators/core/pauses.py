"""Where long work can end early. Ctrl-C waits for a kernel to return, so such work is cut into several calls."""

import threading
from concurrent.futures import CancelledError
from itertools import pairwise
from weakref import WeakSet

import numpy as np

from problems.core.arrays import Ints

given_up: WeakSet[threading.Thread] = WeakSet()  # whose result nobody awaits any more


def end_if_given_up() -> None:
    """For long loops in Python, which would else keep the interpreter from the threads that still count."""
    if threading.current_thread() in given_up:
        raise CancelledError


def short_runs(work: Ints, most: int) -> list[tuple[int, int]]:
    """Ranges of steps with about `most` work in each. `work` adds up the work before each step, and after the last."""
    if work[-1] - work[0] <= most:
        return [(0, len(work) - 1)]
    pauses = 1 + np.flatnonzero(np.diff(work[:-1] // most))
    return list(pairwise([0, *pauses.tolist(), len(work) - 1]))
