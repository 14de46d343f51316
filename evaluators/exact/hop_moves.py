"""The moves of the hop-state sweep, in place, as streams over memory.

Forwards, the vector holds each state's probability. Backwards it holds each state's value, as in a diagram's passes.
A move pairs the states that differ in its bit alone. They lie in runs, and the loop along a run vectorises.
"""

from __future__ import annotations

import numpy as np

from evaluators.exact.hop_plan import BIT, DROP, FROM_BIT, GAIN, KEEP, KIND, NONE, RELAY_FRAME, REQUIRE, WIDTH
from evaluators.jit import kernel
from problems.arrays import Floats, Ints

REORDER = {"contract", "reassoc"}  # sums of terms of one sign may be taken in any order


@kernel(inline="always")
def _run(start: int, bit: int) -> tuple[np.uint64, np.uint64]:
    """Where the run of pairs that starts with that pair lies: with the bit clear, and with it set."""
    clear = start + (start >> bit << bit)
    return np.uint64(clear), np.uint64(clear + (1 << bit))


@kernel(inline="always")
def _relay(move: Ints, p: Floats, q: Floats) -> tuple[int, int, float, float, float, float]:
    """The length of the runs, the mask of the sending bit, and p and q of the variables that keep and gain."""
    keep, gain, sender = move[KEEP], move[GAIN], move[FROM_BIT]
    kept, lost = (1.0, 0.0) if keep == NONE else (p[keep], q[keep])
    if gain == NONE:
        return 1 << move[BIT], 0, kept, lost, 0.0, 1.0
    return 1 << (sender if sender < move[BIT] else move[BIT]), 1 << sender, kept, lost, p[gain], q[gain]


@kernel(fastmath=REORDER)
def move_forwards(moves: Ints, p: Floats, q: Floats, vector: Floats) -> float:
    """Returns the probability that was lost to targets without the frame."""
    failed = 0.0
    for index in range(len(moves)):
        move = moves[index]
        bit, pairs = move[BIT], 1 << move[WIDTH] >> 1
        if move[KIND] == RELAY_FRAME:
            length, sender, kept, lost, gained, missed = _relay(move, p, q)
            for start in range(0, pairs, length):
                clear, full = _run(start, bit)
                gains, misses = (gained, missed) if np.int64(clear) & sender else (0.0, 1.0)
                for i in range(np.uint64(length)):
                    without = vector[clear + i] + lost * vector[full + i]
                    vector[full + i] = kept * vector[full + i] + gains * without
                    vector[clear + i] = misses * without
        elif move[KIND] == DROP:
            for start in range(0, pairs, 1 << bit):
                clear, full = _run(start, bit)
                if start == 0:  # on its own, so that the compiler can see that this overlap is harmless
                    for i in range(np.uint64(1 << bit)):
                        vector[i] += vector[full + i]
                    continue
                for i in range(np.uint64(1 << bit)):
                    vector[np.uint64(start) + i] = vector[clear + i] + vector[full + i]
        elif move[KIND] == REQUIRE:
            for start in range(0, pairs, 1 << bit):
                clear, _ = _run(start, bit)
                for i in range(np.uint64(1 << bit)):
                    failed += vector[clear + i]
                    vector[clear + i] = 0.0
        else:
            for i in range(np.uint64(1 << bit), np.uint64(2 << bit)):
                vector[i] = 0.0
    return failed


@kernel(fastmath=REORDER)
def move_backwards(
    move: Ints, p: Floats, q: Floats, before: Floats, values: Floats, failure: float, importance: Floats
) -> None:
    """Takes the values from after the move to before it, where a relay needs the probabilities `before`.

    `failure` is the value of having failed. Nothing is done for a new bit: its half is just left behind.
    """
    bit, pairs = move[BIT], 1 << move[WIDTH] >> 1
    if move[KIND] == RELAY_FRAME:
        length, sender, kept, lost, gained, missed = _relay(move, p, q)
        of_keep = of_gain = 0.0
        for start in range(0, pairs, length):
            clear, full = _run(start, bit)
            sends, gains, misses = (1.0, gained, missed) if np.int64(clear) & sender else (0.0, 0.0, 1.0)
            for i in range(np.uint64(length)):
                without, having = values[clear + i], values[full + i]
                of_keep += misses * before[full + i] * (without - having)
                of_gain += sends * (before[clear + i] + lost * before[full + i]) * (without - having)
                values[clear + i] = without = misses * without + gains * having
                values[full + i] = lost * without + kept * having
        if move[KEEP] != NONE:
            importance[move[KEEP]] = of_keep
        if move[GAIN] != NONE:
            importance[move[GAIN]] = of_gain
    elif move[KIND] == DROP:
        for start in range(pairs - (1 << bit), -1, -(1 << bit)):
            clear, full = _run(start, bit)
            for i in range(np.uint64(1 << bit)):
                values[full + i] = values[np.uint64(start) + i]
            for i in range(np.uint64(1 << bit if start else 0)):
                values[clear + i] = values[full + i]
    elif move[KIND] == REQUIRE:
        for start in range(0, pairs, 1 << bit):
            clear, _ = _run(start, bit)
            for i in range(np.uint64(1 << bit)):
                values[clear + i] = failure
