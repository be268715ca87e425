"""Ball evaluation of expressions, and the SymPy nodes that stand for implicit or special values."""
