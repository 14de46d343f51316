"""Runs the real command in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent

LATTICE = """
network:
  lattice: {width: 8, height: 6}
defaults:
  link: {p: 0.9, optional: true}
objectives: [cost, reliability]
"""


def start(*words, cwd, env=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "optimizer", *map(str, words)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
        **({"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options),
    )


def run(*words, cwd, status=0, **options):
    process = start(*words, cwd=cwd, **options)
    out, errors = process.communicate(timeout=900)
    assert "Traceback" not in errors
    assert process.returncode == status, errors
    return out, errors


def fronts(folder):
    scenarios = json.loads(Path(folder, "result.json").read_text())["scenarios"]
    return {name: scenario["front"] for name, scenario in scenarios.items()}


def wait_until(condition, process):
    give_up = time.monotonic() + 600  # a first run compiles
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < give_up
        time.sleep(0.02)
