"""Where a generator peaks, so that no panel steps over a narrow bump."""

from collections.abc import Callable
from itertools import pairwise

from flint import arb, ctx

SCAN_BITS = 64
MAX_SCAN_POINTS = 1500


def scan(function: Callable[[arb], arb]) -> list[tuple[arb, arb]]:
    """Values on a geometric grid from 2^-24 to 2^40, made finer wherever a ball shows that they might hide more."""
    with ctx.workprec(SCAN_BITS):
        grid = [(arb(2) ** (arb(k) / 2)).mid() for k in range(-47, 81)]
        found = [(point, function(point)) for point in grid]
        doubtful = list(pairwise(found))
        for left, right in doubtful:
            seen = left[1].abs_upper().max(right[1].abs_upper())
            is_wide = right[0] - left[0] > left[0] * 1e-9 and len(found) < MAX_SCAN_POINTS
            if is_wide and not function(left[0].union(right[0])).abs_upper() <= 2**20 * seen:
                point = ((left[0] + right[0]) / 2).mid()
                found.append((point, function(point)))
                doubtful += [(left, found[-1]), (found[-1], right)]
    return sorted(found, key=lambda pair: pair[0])


def peaks(function: Callable[[arb], arb]) -> list[arb]:
    """Each point of the scan that is greater in size than both its neighbours, with those neighbours."""
    found = [(point, abs(value)) for point, value in scan(function)]
    triples = zip(found, found[1:], found[2:], strict=False)
    return [point for a, b, c in triples if b[1] > a[1] and not b[1] < c[1] for point, _ in (a, b, c)]
