"""Every exact method against plain enumeration, on random small systems."""

from dataclasses import replace

import numpy as np
import pytest

from evaluators.exact.compiler import compile_diagram, compile_system
from tests.enumeration import enumerate_system, random_system

MEMORY = 10**9
KINDS = ["undirected", "acyclic", "directed", "mixed"]


def varied_system(rng, kind):
    """With node failures, risks, absent parts, and probabilities of 0 and 1, each some of the time."""
    system, p, q = random_system(rng, kind, rng.random() < 0.4, rng.choice([0, 0, 1, 2]), max_links=8)
    if rng.random() < 0.5:
        system = replace(system, terminals=system.terminals[[0, -1]])
    if rng.random() < 0.2:
        present = system.present.copy()
        present[rng.integers(system.link_count + system.node_count)] = False
        system = replace(system, present=present, fallible=system.fallible & present)
    if rng.random() < 0.3:
        q = np.where(rng.random(len(q)) < 0.4, rng.integers(0, 2, len(q)), q)
    return system, 1 - q, q


def assert_same(found, expected):
    for value, truth in zip(found, expected, strict=False):
        np.testing.assert_allclose(value, truth, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_figures_and_importances(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(120):
        system, p, q = varied_system(rng, kind)
        expected = enumerate_system(system, p, q)
        for compile_ in (compile_diagram, compile_system):
            for passes in (1, 100):
                structure = compile_(system, MEMORY, passes=passes)
                assert_same(structure.probabilities(p, q), expected)
                assert_same(structure.gradient(p, q), expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("designs", [0, 2, 70])
def test_a_batch_equals_its_designs_one_by_one(kind, designs):
    rng = np.random.default_rng(designs)
    for _ in range(12):
        system, _, q = varied_system(rng, kind)
        q = np.where(rng.random((designs, len(q))) < 0.2, 1.0, q)
        for structure in (compile_diagram(system, MEMORY, passes=100), compile_system(system, MEMORY)):
            totals, gradients = structure.batch(1 - q, q), structure.batch_gradient(1 - q, q)
            assert gradients[2].shape == q.shape
            for row in range(0, designs, 3):
                expected = structure.gradient(1 - q[row], q[row])
                assert_same([column[row] for column in totals], expected)
                assert_same([column[row] for column in gradients], expected)
