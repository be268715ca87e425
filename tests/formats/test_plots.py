import sys

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from scipy import stats

import mmeam_sym as mm
from mmeam_sym.formats import plots

a, b, x = sp.symbols("a beta1 x")


def curve(figure, place=0):
    return figure.axes[0].lines[place].get_data()


@pytest.mark.parametrize("kind", ["pdf", "cdf", "sf"])
def test_a_law_is_drawn_with_its_true_values_inside_and_outside_its_support(kind):
    points, values = curve(mm.plot(mm.Erlang(3, b), (-1, 4), kind=kind, at={"beta1": 2}))
    assert values == pytest.approx(getattr(stats.gamma(3, scale=0.5), kind)(points))


def test_the_default_range_shows_the_body_even_of_a_heavy_tail():
    assert stats.gamma(3).cdf(curve(mm.plot(mm.Erlang(3, 1)))[0][-1]) == pytest.approx(0.995, abs=1e-3)
    assert 15 < curve(mm.plot(mm.Lomax("1/2", 1)))[0][-1] < 200


def test_a_tail_goes_on_a_logarithmic_scale():
    figure = mm.plot(mm.Exponential(1), kind="sf", log=True)
    assert figure.axes[0].get_yscale() == "log"
    assert curve(figure)[1][-1] < 1e-4


def test_a_discrete_law_is_drawn_as_its_masses():
    assert np.ravel(curve(mm.plot(mm.Discrete({1: 0.25, 3: 0.75})))).tolist() == [1, 3, 0.25, 0.75]


def test_a_formula_has_a_gap_where_it_is_infinite_or_undefined():
    points, values = curve(mm.plot(mm.Lomax(a, b).mean() + sp.log(3 - a), (a, 0, 4), at={b: 2}, points=40))
    inside = (points > 1) & (points < 3)
    assert np.isnan(values[~inside]).all()
    assert values[inside] == pytest.approx(2 / (points[inside] - 1) + np.log(3 - points[inside]))


def test_a_quantile_is_drawn_against_its_level():
    points, values = curve(mm.plot(mm.value_at_risk(mm.Erlang(3, 1), a), points=9))
    assert values == pytest.approx(stats.gamma(3).ppf(points), rel=1e-5)


def test_contours_put_the_first_risk_across():
    model = mm.Independent([mm.Exponential(1), mm.Exponential(2)], names=["fire", "$^$"])
    figure = mm.plot(model, (0, 2), (0, 2))
    line = np.concatenate(figure.axes[0].collections[1].allsegs[3])
    level = figure.axes[0].collections[1].levels[3]
    assert 2 * np.exp(-line[:, 0] - 2 * line[:, 1]) == pytest.approx(level, rel=1e-3)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_labelled_curves_share_the_axes_given():
    axes = Figure().add_subplot()
    assert mm.plot({"_one": "x", "$2^$": x**2}, ax=axes) is axes.figure
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_one", r"\$2^\$"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((a * x,), "say which symbol varies"),
        ((a * x, (x, 0, 1)), "no value was given for a"),
        ((mm.Exponential(b),), "no value was given for beta1"),
        ((x, (1, 0)), "must rise"),
        ((x, x, 0, 1), "a range must be"),
        ((sp.sqrt(x - 2),), "no finite value"),
        (([x, mm.Exponential(1)],), "one figure takes"),
        ((mm.MultivariatePareto([[1], [1], [1]], [3], [1, 1, 1]),), "contours need two risks"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, message):
    with pytest.raises(mm.DomainError, match=message):
        mm.plot(*arguments)


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    plots._figure_class.cache_clear()
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"mmeam-sym\[plot\]"):
        mm.plot(x)
