"""What the tests of the gamma and Pareto families share."""

import numpy as np
from hypothesis import strategies as st

import mmeam_sym as mm

PAIR = [[1, 1, 0], [1, 0, 1]]
THREE = [[1, 1, 0, 0], [1, 0, 1, 0], [1, 1, 0, 1]]
CYCLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]

exposures = st.lists(st.lists(st.integers(0, 1), min_size=3, max_size=3).filter(any), min_size=2, max_size=3)


def assert_mean(draws, exact):
    """Within five standard errors, which a right value misses about once in a million times."""
    values = np.asarray(draws, dtype=float)
    assert abs(values.mean() - float(mm.evaluate(exact, 5))) < 5 * values.std() / np.sqrt(len(values)) + 1e-5
