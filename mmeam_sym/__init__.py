"""Computer algebra for multivariate risk models: verify formulas exactly, derive closed forms, export LaTeX.

The public interface is what `__init__.pyi` lists. Names load on first use, so the command line starts without SymPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
