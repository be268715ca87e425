"""How precisely a sweep is run, what its inputs' errors add, and where it gives up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from flint import arb, ctx

from mmeam_sym.errors import PrecisionError
from mmeam_sym.numerics.balls import BITS_PER_DIGIT, accurate_bits
from mmeam_sym.numerics.spherical.faces import Polyhedron, faces_of
from mmeam_sym.numerics.spherical.panels import blurred
from mmeam_sym.numerics.spherical.sweep import Budget, OutOfWork, Radial, Sweep

# Encloses the problem: first the thresholds, at the first precision, and then the rest at the second.
Problem: TypeAlias = Callable[[int, int], tuple[Polyhedron, Radial]]

# The most bits attempted, by the number of constraints.
MAX_BITS = (500, 500, 420, 360, 260, 200, 160, 120, 90, 64, 52)
# The most bits spent on cancellation.
MAX_WORKING_BITS = 640
MAX_WORK = 2_500_000
# Callers work with more bits than they need; the sweep need not match the last of them.
SLACK_BITS = 14
ROUGH_BITS = 32
# Further out than this the answer is far beyond any use, and would cost as many bits.
MAX_LEVEL_BITS = 400


@dataclass
class Progress:
    """The best value so far of one integral, the most bits it has answered, and the bits that it loses."""

    ball: arb = field(default_factory=arb.nan)
    answered: float = 0
    lost: int = 4


def improve(problem: Problem, constraints: int, progress: Progress, has_fixed_inputs: bool) -> arb:
    """The integral at about the current precision, or at the best that the limits and the inputs allow."""
    if constraints >= len(MAX_BITS):
        raise PrecisionError(
            f"no digit can be reached: an elliptical law is integrated over at most {len(MAX_BITS) - 1} "
            f"thresholds at once, not {constraints}."
        )
    most = MAX_BITS[constraints]
    goal = min(max(ctx.prec - SLACK_BITS, 24), most)
    budget, bits = Budget(MAX_WORK), min(goal + progress.lost, MAX_WORKING_BITS)
    try:
        while goal > progress.answered:
            bare, ball = _attempt(problem, bits, budget)
            reached, before = accurate_bits(bare if has_fixed_inputs else ball), progress.ball
            if ball.is_finite() and not ball.rad() > before.rad():
                progress.ball = ball
            is_stalled = before.is_finite() and not ball.rad() < before.rad() / 4
            if reached >= goal - 4 or is_stalled or bits >= min(8 * goal, MAX_WORKING_BITS):
                progress.answered, progress.lost = goal, max(4, min(bits - reached, bits - goal + 4))
            bits = min(bits * goal // max(reached, goal // 3) + 12, MAX_WORKING_BITS)
    except OutOfWork:
        if not progress.ball.is_finite():
            raise _refusal(problem, goal) from None
        progress.answered = float("inf")
    return progress.ball


def _refusal(problem: Problem, goal: int) -> PrecisionError:
    try:
        reached = accurate_bits(_attempt(problem, ROUGH_BITS, Budget(MAX_WORK // 2))[1]) if goal > ROUGH_BITS else 0
    except OutOfWork:
        reached = 0
    digits = max(0, int((reached - 10) / BITS_PER_DIGIT))
    count = f"about {digits} digits can be reached" if digits else "no digit can be reached"
    return PrecisionError(f"an integral of an elliptical density is past the limit on work; {count}.", digits)


def _attempt(problem: Problem, bits: int, budget: Budget) -> tuple[arb, arb]:
    """The sweep's value, and the same with the error that the inputs add."""
    # Neighbouring faces may lie only a jitter's square apart, and that gap is needed to all the bits.
    fine = 3 * bits + 192
    given, radial = problem(bits + 32, fine)
    inputs = [*given.thresholds, *given.drifts, given.tilt_square, radial.shift]
    if not all(ball.is_finite() for ball in inputs + [entry for row in given.gram for entry in row]):
        return arb.nan(), arb.nan()
    size = max(map(_magnitude, [arb(1), *given.thresholds]))
    with ctx.workprec(fine + 2 * size):
        bend = max([arb(0), *(entry.rad() for row in given.gram for entry in row)])
        jitter = (arb(2) ** (-bits - 24)).max(bend * 256).mid()
        # Moving the thresholds a little leaves no foot exactly on the boundary of its face.
        moved = [h.mid() + jitter * (arb(i + 2).log() * 7).sin().mid() for i, h in enumerate(given.thresholds)]
        faces, sine = faces_of(given._replace(thresholds=moved))
    if not faces:
        return arb(0), arb(0)
    onset = faces[-1].onset
    extra = _magnitude(onset + radial.shift)
    if extra > MAX_LEVEL_BITS:
        return arb.nan(), arb.nan()
    with ctx.workprec(bits + 40 + extra):
        sweep = Sweep(faces, radial, bits, budget)
        value = sweep.run()
        # The failure rate in a threshold is at most about the radius times the steepness of the integrand in u.
        stretch, radius = 1 / sine.sqrt(), 1 + (2 * onset).sqrt() + abs(given.tilt_square).sqrt().abs_upper()
        median = sweep.median()
        rate = stretch * radius * (1 + 1 / (median - onset))
        blur = (jitter + sum(h.rad() for h in given.thresholds) + bend * stretch * radius) * rate if moved else 0
        blur += (given.tilt_square.rad() + stretch * sum(c.rad() for c in given.drifts)) * (1 + 2 * median)
        if value.is_zero() or not value.is_finite():
            return (value, value) if value.is_zero() else (arb.nan(), arb.nan())
        return value, blurred(value, abs(value) * (16 * (len(moved) + 1) * blur).expm1())


def _magnitude(ball: arb) -> int:
    mantissa, exponent = ball.abs_upper().man_exp()
    return max(0, min(int(exponent) + int(mantissa).bit_length(), 2**16))
