from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmeam_sym import LimitError
from mmeam_sym.fitting.copula import bernstein_weights, chosen_degree


def by_definition(losses, degree):
    size = len(losses)

    def share(column, value, place):
        start, end = Fraction(int((column < value).sum()), size), Fraction(int((column <= value).sum()), size)
        return max(0, min(end, Fraction(place + 1, degree)) - max(start, Fraction(place, degree))) / (end - start)

    return {
        cell: sum(np.prod(list(map(share, losses.T, row, cell))) for row in losses) / size
        for cell in product(range(degree), repeat=losses.shape[1])
    }


@given(st.integers(3, 400), st.integers(1, 3), st.integers(1, 17), st.integers(2, 500), st.integers(0, 99))
def test_margins_are_exactly_uniform_whatever_the_ties(size, dimension, degree, distinct, seed):
    weights = bernstein_weights(np.random.default_rng(seed).integers(distinct, size=(size, dimension)), degree)
    assert all(weight > 0 and weight.denominator <= 10**6 for weight in weights.values())
    for j in range(dimension):
        margin = Counter()
        for cell, weight in weights.items():
            margin[cell[j]] += weight
        assert margin == dict.fromkeys(range(degree), Fraction(1, degree))


@pytest.mark.parametrize(("size", "degree", "tolerance"), [(11, 3, 0), (97, 5, 2e-4)])
def test_rows_are_shared_among_bins_by_length(size, degree, tolerance):
    losses = np.random.default_rng(5).integers(7, size=(size, 2))
    weights = bernstein_weights(losses, degree)
    for cell, exact in by_definition(losses, degree).items():
        assert abs(weights.get(cell, 0) - exact) <= tolerance


def test_the_degree_grows_with_dependence_even_where_it_is_not_monotone():
    first, noise = np.random.default_rng(2).normal(size=(2, 2000))
    degrees = [chosen_degree(np.column_stack([first, noise + slope * first])) for slope in (0, 0.15, 1)]
    assert 1 == degrees[0] < degrees[1] < degrees[2] == 16
    assert chosen_degree(np.column_stack([first, noise + first**2])) == 16


def test_ties_that_would_fill_too_many_cells_are_refused():
    with pytest.raises(LimitError, match="cells that the rows reach at degree 16"):
        bernstein_weights(np.random.default_rng(1).integers(2, size=(50, 10)), 16)
