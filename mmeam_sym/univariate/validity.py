"""The tests that a curve passes before it is taken as a density."""

import warnings
from collections.abc import Iterable
from itertools import islice, product
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.nonnegativity import Finding, find_negative, find_negative_product
from mmeam_sym.algebra.sum_of_products import SumOfProducts
from mmeam_sym.errors import InvalidModel, ModelWarning
from mmeam_sym.inputs import brief
from mmeam_sym.law import FLOAT_WEIGHT_TOLERANCE
from mmeam_sym.numerics.signs import positive, sign

ARGUMENT = sp.Dummy("x", positive=True)
MAX_FACES = 64


def decaying(density: ExpPolynomial, fault: str) -> list[Boolean]:
    """Refuse a curve that does not decay, and return what its symbols need for it to."""
    facts = [positive(rate) for rate in sorted(density.decay_rates(), key=sp.default_sort_key)]
    if sp.false in facts:
        raise InvalidModel(f"{fault}, so the density does not decay.")
    return facts


def with_unit_mass(density: ExpPolynomial, is_inexact: bool) -> tuple[Curve, list[Boolean]]:
    """The density, rescaled if floats made it miss 1 narrowly, and the condition on its symbols for mass 1."""
    mass = density.integral()
    if mass.free_symbols:
        return density, [sp.Eq(mass, 1, evaluate=False)]
    if not sign(mass - 1):
        return density, []
    if is_inexact and sign(FLOAT_WEIGHT_TOLERANCE - abs(mass - 1)) == 1:
        warnings.warn(f"the mass misses 1 by {float(mass - 1):.1e}, and was rescaled.", ModelWarning, stacklevel=4)
        return density.scaled(1 / mass), []
    raise InvalidModel(f"the density integrates to {brief(mass)}, not 1.")


def require_nonnegative(density: Curve) -> None:
    """Refuse a density that is negative somewhere. One with symbols is tested when `subs` gives them values."""
    if positive(density.atom, strict=False) is sp.false:
        raise InvalidModel(f"the mass at 0 is negative: {brief(density.atom)}.")
    formula = _formula(density)
    if formula.free_symbols <= {ARGUMENT}:
        report(find_negative(formula, ARGUMENT))


def require_nonnegative_product(form: SumOfProducts) -> None:
    """The same test, for a joint density and for each face on which some risks sit on their atoms."""
    densities = [[_formula(curve) for curve in row] for row in form.factors]
    atoms = [[curve.atom for curve in row] for row in form.factors]
    if any(value.free_symbols - {ARGUMENT} for row in (*densities, *atoms, form.terms.values()) for value in row):
        return
    faces = product(*((False, True) if any(atom != 0 for atom in row) else (False,) for row in atoms))
    for face in islice(faces, MAX_FACES):
        table = [atoms[j] if on_atom else densities[j] for j, on_atom in enumerate(face)]
        products = [(w, tuple(table[j][i] for j, i in enumerate(key))) for key, w in form.terms.items()]
        found = find_negative_product(products, ARGUMENT)
        point = found.witness and tuple(0 if on_atom else x for on_atom, x in zip(face, found.witness, strict=True))
        report(Finding(found.decided, point))
    report(Finding(next(faces, None) is None, None))


def _formula(curve: Curve) -> sp.Expr:
    value = curve.closed().at(ARGUMENT)
    return value.doit() if curve.is_matrix_form else value


def report(finding: Finding) -> None:
    """Turn what a search for a negative value found into an error, a warning, or nothing."""
    if finding.witness is not None:
        raise InvalidModel(f"the density is negative at x = {shown_point(finding.witness)}.")
    if not finding.decided:
        message = "the density could not be proved non-negative within the work limit, and was accepted."
        warnings.warn(message, ModelWarning, stacklevel=4)


def shown_point(point: Any) -> str:
    """A witness as a message shows it."""
    return f"({', '.join(map(brief, point))})" if isinstance(point, tuple) else brief(point)


def sign_conditions(weights: Iterable[sp.Expr]) -> list[Boolean]:
    """That each symbolic weight is at least 0, which makes a mixture a law; nothing if one is known to be negative."""
    listed = list(weights)
    return [sp.Ge(w, 0, evaluate=False) for w in listed if w.free_symbols] if are_nonnegative(listed) else []


def are_nonnegative(weights: Iterable[sp.Expr]) -> bool:
    """Whether no weight is known to be negative, in which case a mixture needs no test."""
    return not any(positive(weight, strict=False) is sp.false for weight in weights)
