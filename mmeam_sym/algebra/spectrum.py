"""How large a recipe would be if it were expanded, found from its poles alone."""

from collections import Counter
from collections.abc import Hashable
from math import comb, prod
from typing import Any, NamedTuple, TypeAlias

from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.field import ZERO, Element
from mmeam_sym.algebra.modes import LinearMode, key_of
from mmeam_sym.limits import MAX_ORDER

MAX_POLES = 30_000
MAX_CONVOLVED_POLES = 400
MAX_PAIRS = 150_000


class Size(NamedTuple):
    """The number of irreducible factors of a denominator, its degree, and the highest degree of a factor."""

    poles: int
    order: int
    degree: int

    def is_within(self, limit: "Size") -> bool:
        """Whether no figure is past the limit's."""
        return all(mine <= most for mine, most in zip(self, limit, strict=True))


class _Poles(NamedTuple):
    """The sums of minus `rate` and one root of each listed factor; a factor is known by its hash and degree."""

    rate: Element
    factors: tuple[tuple[int, int], ...]
    multiplicity: int

    @property
    def degree(self) -> int:
        return prod(comb(degree + n - 1, n) for (_, degree), n in Counter(self.factors).items()) if self.factors else 1


Spectrum: TypeAlias = dict[Hashable, _Poles]


def size_of(recipe: Any) -> Size | None:
    """An upper bound, or None if even that would take long to find."""
    spectrum = _spectrum(recipe, [MAX_PAIRS])
    if spectrum is None:
        return None
    degrees = [poles.degree for poles in spectrum.values()]
    order = sum(degree * poles.multiplicity for degree, poles in zip(degrees, spectrum.values(), strict=True))
    if sum(degrees) > MAX_POLES or (len(spectrum) == 1 and order > MAX_ORDER):
        return None
    return Size(len(spectrum), order, max(degrees, default=1))


def _spectrum(curve: Any, allowance: list[int]) -> Spectrum | None:
    if "_spectrum" not in curve.__dict__:
        curve._spectrum = _of_modes(curve) if isinstance(curve, ExpPolynomial) else _of_recipe(curve, allowance)
    return curve._spectrum


def _of_modes(curve: ExpPolynomial) -> Spectrum:
    found = [
        _Poles(mode.rate, (), mode.multiplicity)
        if isinstance(mode, LinearMode)
        else _Poles(ZERO, ((hash(mode.key), mode.degree),), mode.multiplicity)
        for mode in curve.modes.values()
    ]
    return {(key_of(poles.rate), poles.factors): poles for poles in found}


def _of_recipe(recipe: Any, allowance: list[int]) -> Spectrum | None:
    parts = []
    for part in recipe.parts:
        spectrum = _spectrum(part, allowance)
        if spectrum is None:
            return None
        parts.append(spectrum)
    if recipe.operation == "product":
        allowance[0] -= prod(sum(poles.degree for poles in part.values()) for part in parts)
        found = _sums(*parts) if allowance[0] >= 0 else None
    else:
        found = dict(parts[0])
        for part in parts[1:]:
            for key, poles in part.items():
                if key in found and recipe.operation == "convolution":
                    found[key] = poles._replace(multiplicity=poles.multiplicity + found[key].multiplicity)
                elif key not in found or poles.multiplicity > found[key].multiplicity:
                    found[key] = poles
    limit = MAX_CONVOLVED_POLES if recipe.has_convolution else MAX_POLES
    return found if found is not None and len(found) <= limit else None


def _sums(first: Spectrum, second: Spectrum) -> Spectrum:
    found: Spectrum = {}
    for a in first.values():
        for b in second.values():
            poles = _Poles(a.rate + b.rate, tuple(sorted(a.factors + b.factors)), a.multiplicity + b.multiplicity - 1)
            key = key_of(poles.rate), poles.factors
            if key not in found or poles.multiplicity > found[key].multiplicity:
                found[key] = poles
    return found
