"""Gives up on one long evaluation once the time is out. A kernel cannot be stopped, so its thread is left behind."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass

from evaluators.core.clock import working_time
from evaluators.core.pauses import given_up
from optimizer.search.workers import ShouldStop, T


@dataclass(frozen=True)
class OverdueParams:
    """How long an evaluation is awaited."""

    grace: float = 0.2  # seconds past the stop; most evaluations end sooner, and leave no thread behind
    poll: float = 0.05


PARAMS = OverdueParams()


def unless_overdue(work: Callable[[], T], stop: ShouldStop) -> T | None:
    """Its result, or `None` if `stop` turns true before it begins or well before it ends."""
    if stop():
        return None
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # the caller raises it
            future.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    in_time = working_time()
    while not wait([future], PARAMS.poll).done:
        if not stop():
            in_time = working_time()
        elif working_time() > in_time + PARAMS.grace:
            given_up.add(thread)
            return None
    return future.result()
