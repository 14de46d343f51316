"""This machine's cores, and threads on them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(workers: int | None, function: Callable[[Any], Any], chunks: Iterable[Any]) -> list[Any]:
    from concurrent.futures import ThreadPoolExecutor  # an exact evaluation never gets here

    pool = ThreadPoolExecutor(workers or core_count())
    try:
        return list(pool.map(function, chunks))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def interruptibly(work: Callable[[], Outcome]) -> Outcome:
    """Waits for the work in another thread: a kernel would delay Ctrl-C, and a compiler or an import may swallow it."""
    [outcome] = threaded_map(1, lambda job: job(), [work])
    return outcome
