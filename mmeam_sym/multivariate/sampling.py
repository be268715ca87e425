"""Draws from models that are sums of products, and from those that have only their formulas."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import sparse

from mmeam_sym.algebra.curve import Curve
from mmeam_sym.errors import ModelWarning
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.arraywise import Arraywise
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.float_program import FloatProgram
from mmeam_sym.numerics.inversion import TOLERANCE, Floats, SurvivalTable
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.signs import sign, split_condition
from mmeam_sym.traversal import parts_of
from mmeam_sym.univariate.sampling import BATCH, POINT, upper_quantiles

if TYPE_CHECKING:
    from mmeam_sym.multivariate.bernstein import Bernstein
    from mmeam_sym.multivariate.product_form import ProductForm

MAX_BATCH_VALUES = 500_000
INSPECTED_ROWS = 64
TOLERATED_ERROR = 1e-4
QUANTILE_TOLERANCE = 1e-9
# Where the size of a factor that has no mass of its own is measured, beyond the start of its axis.
PROBES = 2.0 ** np.arange(-40, 41, 4)
NEGLIGIBLE_FACTOR = 1e-30


class _Stage(NamedTuple):
    """One risk's step. Terms that have the same factors from this risk on are summed into one state.

    State 0 is apart. It carries the product of each axis's commonest factor, and a term waits in it until it first
    has another. So the pairs among `n` Sarmanov risks need `n` states, not `n^2`.

    A move takes the state `source` through one `factor` of this risk. `to_factors` sums the moves into the weights
    of the factors, with the later risks integrated out, and `to_states` sums them into the next risk's states.
    """

    table: SurvivalTable
    source: NDArray[np.intp]
    factor: NDArray[np.intp]
    to_factors: sparse.csr_array
    to_states: sparse.csr_array


def sample_bernstein(model: "Bernstein", size: int, generator: np.random.Generator) -> Floats:
    """Draw a cell by its weight, which must not be negative, then each risk's rank from a beta law."""
    weights = np.array([float(weight) for weight in model.weights.values()])
    cells = generator.choice(np.array(list(model.weights)), size, p=weights / weights.sum())
    tails = generator.beta(model.degree - cells, cells + 1)
    return np.column_stack([upper_quantiles(law, tails[:, j]) for j, law in enumerate(model.marginals)])


def sample_product_form(model: "ProductForm", size: int, generator: np.random.Generator) -> Floats:
    """Draw each risk from its law given those before it, which is a signed mixture of that risk's factors.

    This is the conditional inversion of Appendix B of Hashorva and Ratovomirija.
    """
    form = model._form
    axes = [_axis(curves, form.masses[j], form.start(j)) for j, curves in enumerate(form.factors)]
    tables, scales = zip(*axes, strict=True)
    factors = np.array(list(form.terms))
    shifts = np.sum([scale[column] for scale, column in zip(scales, factors.T, strict=True)], axis=0)
    common = _number(form.scale)
    values = {weight: _number(weight) * common for weight in set(form.terms.values())}
    weights = np.array(
        [float(mpmath.ldexp(values[w], int(k))) for w, k in zip(form.terms.values(), shifts, strict=True)]
    )
    if not (error := TOLERANCE * abs(weights).sum()) < TOLERATED_ERROR:
        message = f"this model's terms cancel so much that the sample's probabilities may be off by {error:.0e}."
        warnings.warn(message, ModelWarning, stacklevel=4)
    stages = _stages(tables, factors, weights)
    rows = max(1, min(BATCH, MAX_BATCH_VALUES // max(len(stage.source) for stage in stages)))
    draws = generator.random((size, model.dimension))
    for start in range(0, size, rows):
        _invert_in_turn(stages, draws[start : start + rows], is_inspected=start == 0)
    return draws


def sample_by_conditional_inversion(model: Model, size: int, generator: np.random.Generator) -> Floats:
    """Draw each risk given those before it if the joint survival function is elementary, and otherwise by rejection."""
    xs = [sp.Dummy(name, real=True) for name in model.names]
    lower = [model._lower_end(j) for j in range(model.dimension)]
    upper = [getattr(model, "_upper_end", lambda _: sp.oo)(j) for j in range(model.dimension)]
    survival = split_condition(model.sf(xs))[0]
    is_elementary = not any(
        isinstance(part, sp.Piecewise | sp.Max | sp.Min | sp.Abs | Node) for part in parts_of(survival)
    )
    if model.dimension > 1 and not (is_elementary and FloatProgram(xs, [survival]).is_complete and -sp.oo not in lower):
        from mmeam_sym.numerics.rejection import sample_by_rejection  # SciPy's distributions are slow to load.

        density = split_condition(model.pdf(xs))[0]
        return sample_by_rejection(xs, density, list(zip(lower, upper, strict=True)), model.mean, size, generator)
    draws = generator.random((size, model.dimension))
    draws[:, 0] = upper_quantiles(model.marginal(0), draws[:, 0])
    level = sp.Dummy("p")
    for j in range(1, model.dimension):
        joint = split_condition(model.marginal(range(j + 1)).sf(xs[: j + 1]))[0]
        for x in xs[:j]:
            joint = joint.diff(x)
        conditional = joint / joint.xreplace({xs[j]: lower[j]})
        quantile = Quantile(xs[j], conditional, level, lower[j], upper[j])
        draws[:, j] = Arraywise([*xs[:j], level], [quantile], relative=QUANTILE_TOLERANCE)(*draws[:, : j + 1].T)[:, 0]
    return draws


def _invert_in_turn(stages: list[_Stage], draws: Floats, is_inspected: bool) -> None:
    """Replace uniform `draws` by the risks."""
    states = np.ones((1, len(draws)))
    for j, stage in enumerate(stages):
        moves = states[stage.source]
        mixture = stage.to_factors @ moves
        total = stage.table.masses @ mixture
        weights = mixture / total
        if is_inspected:
            stage.table.require_falling(weights[:, :INSPECTED_ROWS])
        draws[:, j], densities = stage.table.invert(draws[:, j], weights)
        moves *= (densities / total)[stage.factor]
        states = stage.to_states @ moves


def _stages(tables: Sequence[SurvivalTable], factors: NDArray[np.intp], weights: Floats) -> list[_Stage]:
    """Built from the last risk back, so that the next risk's states and their masses are known."""
    usual = np.array([np.bincount(column).argmax() for column in factors.T])
    is_unusual = factors != usual
    is_unusual[:, -1] = True
    leaves_at = is_unusual.argmax(axis=1)
    state, later_mass = np.ones(len(weights), dtype=int), np.ones(len(weights))
    stages, count = [], 2
    for j, table in reversed(list(enumerate(tables))):
        factor, leaving = factors[:, j], np.flatnonzero(leaves_at == j)
        left = np.flatnonzero(leaves_at < j)
        _, firsts, group = np.unique(
            state[left] * len(table.masses) + factor[left], return_index=True, return_inverse=True
        )
        # One term speaks for each state. The last move is that of the terms which go on waiting.
        terms = np.r_[left[firsts], leaving]
        amounts = np.r_[np.ones(len(firsts)), weights[leaving]]
        source = np.r_[1 + np.arange(len(firsts)), np.zeros(len(leaving) + 1, dtype=int)]
        through, moves = np.r_[factor[terms], usual[j]], np.arange(len(source))
        masses = np.r_[amounts * later_mass[terms], (weights * later_mass)[leaves_at > j].sum()]
        to_factors = sparse.csr_array((masses, (through, moves)), (len(table.masses), len(moves)))
        to_states = sparse.csr_array((np.r_[amounts, 1], (np.r_[state[terms], 0], moves)), (count, len(moves)))
        stages.append(_Stage(table, source, through, to_factors, to_states))
        state[left], count, later_mass = 1 + group, 1 + len(firsts), later_mass * table.masses[factor]
    return stages[::-1]


def _axis(curves: Sequence[Curve], masses: Sequence[sp.Expr], start: sp.Expr) -> tuple[SurvivalTable, NDArray[np.intp]]:
    ends = {curve.support[1] for curve in curves}
    end = sp.oo if sp.oo in ends else max(ends, key=_number)
    survivals = []
    for curve, mass in zip(curves, masses, strict=True):
        (first, last), formula = curve.support, split_condition(curve.integral(above=POINT))[0]
        outside = [(mass, first > POINT)] * (first != start) + [(sp.S.Zero, last <= POINT)] * (last != end)
        survivals.append(sp.Piecewise(*outside, (formula, True), evaluate=False) if outside else formula)
    return _scaled_table(tuple(survivals), tuple(masses), (start, end))


@lru_cache(maxsize=256)
def _scaled_table(
    survivals: tuple[sp.Expr, ...], masses: tuple[sp.Expr, ...], support: tuple[sp.Expr, sp.Expr]
) -> tuple[SurvivalTable, NDArray[np.intp]]:
    """The table of the factors, each over a power of 2 near its size so that all are equally accurate; the powers."""
    lower, upper = (float(evaluate(end, 17)) for end in support)
    points = lower + PROBES if np.isfinite(lower) else np.r_[-PROBES, PROBES]
    totals = list(map(_number, masses))
    # First by the mass, which far in a tail is beyond the range of floats.
    shifts = np.array([mpmath.frexp(total)[1] for total in totals])
    seen = Arraywise([POINT], _shifted(survivals, shifts), NEGLIGIBLE_FACTOR)(
        points[(lower < points) & (points < upper)]
    )
    sizes = np.vstack([abs(seen), [abs(float(mpmath.frexp(total)[0])) for total in totals]]).max(axis=0)
    shifts += np.frexp(sizes / np.sqrt(2))[1]
    scaled = [float(mpmath.ldexp(total, -int(shift))) for total, shift in zip(totals, shifts, strict=True)]
    return SurvivalTable(POINT, _shifted(survivals, shifts), scaled, support), shifts


def _shifted(formulas: Sequence[sp.Expr], shifts: NDArray[np.intp]) -> list[sp.Expr]:
    return [sp.Mul(f, sp.S(2) ** -int(shift), evaluate=False) for f, shift in zip(formulas, shifts, strict=True)]


def _number(value: sp.Expr) -> mpmath.mpf:
    if value.is_Rational:
        return mpmath.mp.make_mpf(mpmath.libmp.from_rational(value.p, value.q, 53, "n"))
    return evaluate(value, 17) if sign(value) else mpmath.mpf(0)
