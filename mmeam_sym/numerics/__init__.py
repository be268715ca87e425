"""Ball evaluation of expressions, and the SymPy nodes that stand for implicit or special values."""

# These register the rules for SymPy's own `hyper`, `Integral` and infinite `Sum`.
from mmeam_sym.numerics import hypergeometric, quadrature, series  # noqa: F401
