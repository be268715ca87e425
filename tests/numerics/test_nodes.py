"""Every node behaves as an ordinary SymPy expression."""

import importlib
import pickle
import pkgutil

import mpmath
import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.numerics.by_sign import BySign
from mmeam_sym.numerics.confluent import HumbertPhi2, TricomiU
from mmeam_sym.numerics.decay_rate import DecayRate
from mmeam_sym.numerics.hypergeometric import Hypergeometric
from mmeam_sym.numerics.logistic_spearman import LogisticSpearman
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.numerics.simplex import SimplexSlice
from mmeam_sym.numerics.spherical.interpolation import InterpolatedTail
from mmeam_sym.numerics.spherical.nodes import Cone, normal_orthant, spherical_integral
from mmeam_sym.numerics.student_tail import StudentTail
from tests.agreement import assert_agree

a, b, s = sp.symbols("a b s")
VALUE = R(2, 5)

# Each is built from a parameter and a bound variable.
NODES = {
    "Quantile": lambda a, t: Quantile(t, (1 + a * t) * sp.exp(-t), a, 0, sp.oo),
    "RootSum": lambda a, t: RootSum(t, t**3 + a * t + 1, sp.exp(a * t)),
    "Quadrature": lambda a, t: integral(sp.exp(-a * t) / sp.sqrt(t), t, a, sp.oo),
    "DecayRate": lambda a, t: DecayRate(t, t**3 + 4 * t**2 + 5 * t + a),
    "Hypergeometric": lambda a, t: Hypergeometric([R(1, 3), 1, 1], [2, R(5, 2)], a),
    "TricomiU": lambda a, t: TricomiU(R(1, 3), R(1, 2), a),
    "HumbertPhi2": lambda a, t: HumbertPhi2([R(1, 3), R(1, 2)], 2, [a, -2 * a]),
    "BySign": lambda a, t: BySign(a, a**2, a),
    "InterpolatedTail": lambda a, t: InterpolatedTail(t, sp.exp(-a * t), 3 * a),
    "SimplexSlice": lambda a, t: SimplexSlice(t, SimplexSlice(s, (1 + s + a * t) ** -3, 0, a - t), 0, a),
    "StudentTail": lambda a, t: StudentTail(a, sp.S(5)),
    "LogisticSpearman": lambda a, t: LogisticSpearman(a, sp.S(2), sp.S.Zero),
    "NormalOrthant": lambda a, t: normal_orthant([a, 1], [a]),
    "SphericalIntegral": lambda a, t: spherical_integral(
        sp.Lambda(t, (1 + t) ** -4), 0, 2, sp.S.Zero, Cone([a], [], [sp.S.Zero], sp.S.Zero)
    ),
}
each_node = pytest.mark.parametrize("name", NODES)


def built(name, parameter=a):
    return NODES[name](parameter, sp.Dummy("t"))


def test_every_kind_of_node_in_the_numerics_is_listed():
    for module in pkgutil.walk_packages(importlib.import_module("mmeam_sym.numerics").__path__, "mmeam_sym.numerics."):
        importlib.import_module(module.name)

    def leaves(kind):
        return {leaf for child in kind.__subclasses__() for leaf in leaves(child)} or {kind}

    assert {kind.__name__ for kind in leaves(Node) if kind.__module__.startswith("mmeam_sym.numerics")} <= set(NODES)


@each_node
def test_equal_nodes_compare_equal_however_they_were_built(name):
    node = built(name)
    assert type(node).__name__ == name
    assert node == built(name) == node.func(*node.args)
    assert hash(node) == hash(built(name))
    assert node != built(name, b)
    assert node - built(name) == 0


@each_node
def test_substitution_reaches_the_parameters_and_nothing_else(name):
    node = built(name)
    assert node.free_symbols == {a}
    assert node.subs(a, b) == node.xreplace({a: b}) == built(name, b)
    assert node.subs(sp.Symbol("t"), 1) == node
    assert node.subs(a, VALUE).is_number
    assert_agree(node.subs(a, VALUE), built(name, VALUE))


@each_node
def test_evalf_and_lambdify_agree_with_evaluate(name):
    value = mm.evaluate(built(name), 20, at={a: VALUE})
    assert_agree(sp.Rational((1 + built(name, VALUE)).evalf(20)) - 1, value, 17)
    assert_agree(mm.lambdify([a], built(name), 20)(VALUE), value, 18)


@each_node
def test_the_derivative_matches_a_difference_quotient_or_is_refused(name):
    node, step = built(name), R(1, 10**6)
    assert node.diff(b) == 0
    try:
        slope = node.diff(a)
    except mm.DomainError as refusal:
        assert "derivative" in str(refusal) or "differentiat" in str(refusal)
    else:
        with mpmath.workdps(30):
            above, below = (mm.evaluate(node, 20, at={a: VALUE + side * step}) for side in (1, -1))
            assert_agree(slope.subs(a, VALUE), (above - below) * step.q / 2, 9)


@each_node
def test_pickling_and_rewriting_keep_a_node(name):
    node = built(name)
    assert pickle.loads(pickle.dumps(node)) == node
    assert_agree(sp.expand(node * (a + 1)).doit().subs(a, VALUE), (node * (a + 1)).subs(a, VALUE))


@each_node
def test_a_node_prints_its_parameter_and_no_internal_name(name):
    square = built(name, sp.Symbol("theta")) ** 2
    for text in (sp.latex(square), mm.latex(square), str(square)):
        assert "theta" in text
        assert "Dummy" not in text and "_t" not in text.replace("_theta", "")
    assert sp.latex(square).count("{") == sp.latex(square).count("}")
