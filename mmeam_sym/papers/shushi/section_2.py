"""Section 2: the elliptical class."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.shushi.examples import SYMBOLIC, R, mu1, mu2, mu3, t1, t2, t3
from mmeam_sym.papers.shushi.printed import FAMILIES, LAPLACE, NORMAL, Family, dot, quadratic, true_psi

THROUGH_THE_MGF = (
    "Characteristic functions are compared through the moment generating functions that continue them, "
    "with psi(u) = exp(-u) for the normal law and (1 + 2u)^(-(n + 1)/2) for the Laplace law."
)
LOCATION = sp.ImmutableMatrix([mu1, mu2, mu3])
SCALE = sp.ImmutableMatrix([[2, R(3, 5), R(-2, 5)], [R(3, 5), 1, R(3, 10)], [R(-2, 5), R(3, 10), R(3, 2)]])


def has_elliptical_mgf(
    family: Family, size: int, t: Sequence[sp.Expr], location: Any, scale: Any, derived: sp.Expr, assume: Any = ()
) -> Identity:
    """That `derived` is the right side of (5) at `-i t`, with the generator of the law of that `size`."""
    formula, condition = split_condition(derived)
    return Identity(
        printed=sp.exp(dot(t, location)) * true_psi(family, size, -quadratic(t, scale) / 2),
        derived=formula,
        assume=[*assume, condition],
        where=family.name,
    )


@claim(
    "eq-4",
    "The elliptical density",
    scope="two normal, logistic or Laplace risks, with a symbolic location and scale",
    note="The text lets x range over R; it is read as R^n.",
)
def density() -> Iterator[Identity]:
    x = sp.symbols("x1 x2", real=True)
    gap, inverse = [x[0] - mu1, x[1] - mu2], SYMBOLIC.adjugate() / SYMBOLIC.det()
    for family in FAMILIES:
        model = family.law([mu1, mu2], SYMBOLIC)
        yield Identity(
            printed=family.c2 / sp.sqrt(SYMBOLIC.det()) * family.g(quadratic(gap, inverse) / 2),
            derived=model.pdf(x),
            assume=model.conditions,
            where=family.name,
        )


@claim(
    "eq-5",
    "The form of the characteristic function",
    scope="two normal or Laplace risks, with a symbolic location and scale",
    note=THROUGH_THE_MGF,
)
def characteristic_function() -> Iterator[Identity]:
    for family in (NORMAL, LAPLACE):
        model = family.law([mu1, mu2], SYMBOLIC)
        yield has_elliptical_mgf(family, 2, [t1, t2], [mu1, mu2], SYMBOLIC, model.expect(0, [t1, t2]), model.conditions)


@claim(
    "eq-6",
    "Marginals keep the characteristic generator",
    scope="two of three normal or Laplace risks",
    note=f"{THROUGH_THE_MGF} So g_m is the parent's generator with the other risks integrated out. For the logistic "
    "and Laplace laws that is not the member of the same family in m dimensions.",
)
def marginals() -> Iterator[Identity]:
    for family in (NORMAL, LAPLACE):
        first_two = family.law(LOCATION, SCALE).marginal([0, 1])
        yield has_elliptical_mgf(family, 3, [t1, t2], [mu1, mu2], SCALE[:2, :2], first_two.expect(0, [t1, t2]))


@claim(
    "sec-2-affine",
    "Affine images and weighted sums are elliptical",
    scope="three normal or Laplace risks, mapped to two by a symbolic matrix, and to one weighted sum",
    note=f"{THROUGH_THE_MGF} The derivation's Bt is read as B't, and the zero blocks of the projection with their "
    "sizes exchanged, since otherwise the shapes do not fit.",
)
def affine_images() -> Iterator[Identity]:
    b, c = sp.symbols("b1:4", real=True), sp.Matrix(sp.symbols("c1 c2", real=True))
    B, t = sp.Matrix([[1, b[0], 0], [b[1], 0, 1]]), sp.Matrix([t1, t2])
    for family in (NORMAL, LAPLACE):
        model = family.law(LOCATION, SCALE)
        formula, condition = split_condition(model.expect(0, B.T * t))
        image = sp.exp(dot(t, c)) * formula
        yield has_elliptical_mgf(family, 3, t, B * LOCATION + c, B * SCALE * B.T, image, [condition])
        weighted_sum = model.expect(0, [t3 * weight for weight in b])
        yield has_elliptical_mgf(family, 3, [t3], [dot(b, LOCATION)], sp.Matrix([quadratic(b, SCALE)]), weighted_sum)
