"""Is it a density? Proofs of non-negativity, and points where it fails."""

from mmeam_sym.algebra.nonnegativity.finding import Finding
from mmeam_sym.algebra.nonnegativity.one_variable import find_negative
from mmeam_sym.algebra.nonnegativity.several_variables import find_negative_product

__all__ = ["Finding", "find_negative", "find_negative_product"]
