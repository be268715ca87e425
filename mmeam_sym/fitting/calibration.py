"""From observed losses to an exact model, in the two steps of Section 5 of Cheung, Peralta and Woo."""

from collections.abc import Callable
from typing import Any

from mmeam_sym.errors import DomainError
from mmeam_sym.fitting.copula import bernstein_weights, chosen_degree
from mmeam_sym.fitting.hyper_erlang import Floats, fit_hyper_erlang
from mmeam_sym.fitting.losses import read_losses
from mmeam_sym.inputs import integer, spread
from mmeam_sym.limits import MAX_COPULA_DEGREE, within_limit
from mmeam_sym.multivariate.bernstein import Bernstein
from mmeam_sym.univariate.phase_type import AffineMixture, Erlang
from mmeam_sym.univariate.risk import Risk, checked_risk

CHOSEN_SIZES = range(1, 6)
MAX_COMPONENTS = 20
MAX_SHAPE = 1_000
MAX_COLUMNS = 200


def fit(
    data: Any,
    columns: Any = None,
    *,
    marginals: Any = None,
    components: Any = None,
    max_shape: int = 10,
    degree: int | None = None,
    drop_invalid: bool = False,
    decimal: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> Bernstein:
    """A `Bernstein` model with short rational parameters, fitted to positive losses.

    Each marginal is a mixture of Erlang laws, fitted by EM. The copula is the empirical Bernstein copula of the ranks.

    Args:
        data: A CSV file's path, a data frame, a dictionary of columns, or an array with a row for each observation.
        columns: The names or positions of the columns to fit. By default, all numeric ones but labels and a total.
        marginals: Laws to use instead of fitted ones, one for each column; an entry of `None` is fitted.
        components: The number of Erlang laws in each mixture. By default BIC chooses from 1 to 5.
        max_shape: The greatest Erlang shape; 1 gives mixtures of exponentials.
        degree: The copula's degree. By default the least, up to 16, that keeps the sample's rank correlations.
        drop_invalid: Drop the rows with a missing, zero or negative loss, instead of refusing them.
        decimal: A file's decimal mark, `"."` or `","`, needed only where its numbers do not show it.
        progress: Called with a few words as each step starts.

    >>> import mmeam_sym as mm
    >>> truth = mm.Independent([mm.Exponential(1), mm.Erlang(3, 2)])
    >>> model = fit(truth.sample(2000, seed=1))
    >>> [model.marginal(j).order for j in range(2)], mm.spearman_rho(model)
    ([1, 3], 0)
    """
    greatest_shape = _count(max_shape, "the greatest shape", MAX_SHAPE)
    given_degree = None if degree is None else _count(degree, "the degree", MAX_COPULA_DEGREE)
    names, losses, _ = read_losses(data, columns, drop_invalid, decimal)
    dimension = within_limit(len(names), MAX_COLUMNS, "the number of columns to fit")
    laws: list[Any] = [None if law is None else checked_risk(law) for law in spread(marginals, dimension, "marginals")]
    sizes = list(map(_sizes, spread(components, dimension, "components")))
    report = progress or (lambda _: None)
    for j, name in enumerate(names):
        if laws[j] is None:
            report(f"Fitting the law of {name}")
            laws[j] = _marginal(name, losses[:, j], sizes[j], greatest_shape)
    report("Fitting the copula")
    order = given_degree or chosen_degree(losses)
    return Bernstein(laws, bernstein_weights(losses, order), order, names=names)


def _marginal(name: str, losses: Floats, sizes: range, max_shape: int) -> Risk:
    distinct = len(set(losses.tolist()))
    if distinct == 1:
        raise DomainError(f"every loss in column {name} is {losses[0]:g}, so no density can be fitted to it.")
    if sizes[0] > distinct:
        raise DomainError(f"column {name} has {distinct} distinct values, too few for {sizes[0]} components.")
    mixture = fit_hyper_erlang(losses, sizes, max_shape)
    laws = [Erlang(component.shape, component.rate) for component in mixture]
    return laws[0] if len(laws) == 1 else AffineMixture([component.weight for component in mixture], laws)


def _sizes(components: Any) -> range:
    if components is None:
        return CHOSEN_SIZES
    size = _count(components, "the number of components", MAX_COMPONENTS)
    return range(size, size + 1)


def _count(value: Any, what: str, limit: int) -> int:
    return within_limit(integer(value, what, least=1), limit, what)
