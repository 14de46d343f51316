"""A real Dask scheduler and worker processes, all on the loopback address."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HOST = "127.0.0.1"
_ON_LOOPBACK = ("--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0")


@contextmanager
def local_cluster(count: int) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The scheduler's address, and its process followed by those of `count` single-threaded workers."""
    from distributed import Client

    processes = []
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent), "OPENBLAS_NUM_THREADS": "1"}

    def dask(*words: str) -> None:
        command = [sys.executable, "-m", "dask", *words, *_ON_LOOPBACK]
        processes.append(
            subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )

    with tempfile.TemporaryDirectory() as folder:
        try:
            file = Path(folder, "scheduler.json")
            dask("scheduler", "--port", "0", "--scheduler-file", str(file))
            address = _announced(file)
            for _ in range(count):
                dask("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder)
            with Client(address, set_as_default=False) as client:
                if count:
                    client.wait_for_workers(count, timeout=120)
            yield address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def _announced(file: Path) -> str:
    for _ in range(1200):
        try:
            return json.loads(file.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    raise TimeoutError("The scheduler did not start.")
