"""The empirical Bernstein copula, built from ranks so that its margins are exactly uniform."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from mmeam_sym.limits import within_limit

Floats: TypeAlias = NDArray[np.float64]
Cell: TypeAlias = tuple[int, ...]

DEGREES = (1, 2, 3, 4, 6, 8, 12, 16)
STANDARD_ERRORS = 2
MAX_CELLS = 1_000_000
SHORT_DENOMINATOR = 10**6


def bernstein_weights(losses: Floats, degree: int) -> dict[Cell, Fraction]:
    """The weight of each cell that the sample reaches.

    Among `n` rows, rank `r` covers the interval from `(r - 1)/n` to `r/n`, and tied rows cover their ranks
    together. A row is shared among the `degree` bins of each margin by the length that it covers in them.

    >>> weights = bernstein_weights(np.array([[1, 10], [2, 20], [3, 30]]), 2)
    >>> {cell: str(weight) for cell, weight in weights.items()}
    {(0, 0): '5/12', (0, 1): '1/12', (1, 0): '1/12', (1, 1): '5/12'}
    """
    size = len(losses)
    shares, kinds = zip(*(_bin_shares(column, degree) for column in losses.T), strict=True)
    patterns, counts = np.unique(np.column_stack(kinds), axis=0, return_counts=True)
    rows = [[table[kind] for table, kind in zip(shares, pattern, strict=True)] for pattern in patterns.tolist()]
    reached = sum(math.prod(map(len, row)) for row in rows)
    within_limit(reached, MAX_CELLS, f"the number of cells that the rows reach at degree {degree}")
    weights: dict[Cell, Fraction] = defaultdict(Fraction)
    for row, count in zip(rows, counts.tolist(), strict=True):
        for parts in product(*(share.items() for share in row)):
            cell, lengths = zip(*parts, strict=True)
            weights[cell] += Fraction(count * math.prod(lengths), size * math.prod(sum(s.values()) for s in row))
    if math.lcm(*(weight.denominator for weight in weights.values())) > SHORT_DENOMINATOR:
        weights = _rounded(weights, degree, size * max(1, 10 ** (4 - len(str(size)))))
    return dict(sorted(weights.items()))


def chosen_degree(losses: Floats) -> int:
    """The least of `DEGREES` whose smoothing moves no pair's rank moments by over two standard errors; or the last.

    The moments are those of the first two Legendre polynomials of the ranks. The first is Spearman's rho, and the
    others see dependence that is not monotone.
    """
    size, dimension = losses.shape
    ranks = (rankdata(losses, axis=0) - 0.5) / size
    between_risks = np.tile(1 - np.eye(dimension), (2, 2))
    observed = _legendre_moments(ranks, ranks**2)
    for degree in DEGREES:
        bins = np.floor(ranks * degree)
        # In bin h the copula's coordinate has the law Beta(h + 1, degree - h).
        first = (bins + 1) / (degree + 1)
        smoothed = _legendre_moments(first, first * (bins + 2) / (degree + 2))
        if abs((smoothed - observed) * between_risks).max() <= STANDARD_ERRORS / math.sqrt(size):
            break
    return degree


def _legendre_moments(first: Floats, second: Floats) -> Floats:
    return np.cov(np.hstack([math.sqrt(12) * first, math.sqrt(180) * (second - first)]), rowvar=False, bias=True)


def _bin_shares(column: Floats, degree: int) -> tuple[list[dict[int, int]], NDArray[np.intp]]:
    """The ways in which rows are shared, as lengths by bin, and for each row which way is its own."""
    size = len(column)
    _, groups, counts = np.unique(column, return_inverse=True, return_counts=True)
    # Lengths are in units of 1/(size * degree), so that every end is a whole number.
    ends = np.cumsum(counts) * degree
    starts = ends - counts * degree
    kinds = starts // size
    shares = [{place: 1} for place in range(degree)]
    for group in np.flatnonzero((ends - 1) // size > kinds):
        start, end = int(starts[group]), int(ends[group])
        covered = range(start // size, (end - 1) // size + 1)
        kinds[group] = len(shares)
        shares.append({place: min(end, (place + 1) * size) - max(start, place * size) for place in covered})
    return shares, kinds[groups]


def _rounded(weights: dict[Cell, Fraction], degree: int, per_bin: int) -> dict[Cell, Fraction]:
    """Whole numbers of units, with exactly `per_bin` in every bin of every margin.

    Cells are rounded down. The units left go to the largest remainders where they fit, and the last few wherever
    the margins still lack them.
    """
    total = degree * per_bin
    units = defaultdict(int, {cell: math.floor(weight * total) for cell, weight in weights.items()})
    lacking = np.full((len(next(iter(weights))), degree), per_bin)
    margins = np.arange(len(lacking))
    for cell, count in units.items():
        lacking[margins, cell] -= count
    for cell in sorted(weights, key=lambda cell: (units[cell] - weights[cell] * total, cell)):
        if units[cell] < weights[cell] * total and lacking[margins, cell].all():
            units[cell] += 1
            lacking[margins, cell] -= 1
    while lacking.any():
        cell = tuple(lacking.argmax(axis=1).tolist())
        units[cell] += 1
        lacking[margins, cell] -= 1
    return {cell: Fraction(count, total) for cell, count in units.items() if count}
