"""This machine's cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(workers: int | None, function: Callable[[Any], Any], chunks: Iterable[Any]) -> list[Any]:
    from concurrent.futures import ThreadPoolExecutor  # an exact evaluation never gets here

    pool = ThreadPoolExecutor(workers or core_count())
    try:
        return list(pool.map(function, chunks))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
