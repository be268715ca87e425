import pytest
import sympy as sp

import mmeam_sym as mm
from mmeam_sym.numerics.simplex import over_simplex

x, y, z = (sp.Dummy(name, positive=True) for name in "xyz")
room = sp.Symbol("room", positive=True)


@pytest.mark.parametrize("size", ["1/10", 5, 1000])
def test_smooth_integral_has_every_digit(size):
    exact = room**2 / (2 * (1 + room) ** 2)
    value = over_simplex((1 + x + y) ** -3, [x, y], room)
    assert abs(mm.evaluate(value / exact - 2, 25, {room: size}) + 1) < 1e-24


def test_three_dimensions_are_within_reach():
    value = over_simplex((1 + x + y + z) ** -4, [x, y, z], sp.S.One)
    assert mm.evaluate(48 * value, 14) == pytest.approx(1, rel=1e-13)


def test_singular_face_falls_back_on_the_general_rule():
    value = over_simplex(1 / sp.sqrt(x * y), [x, y], sp.S.One)
    assert mm.evaluate(value / sp.pi, 10) == pytest.approx(1, rel=1e-9)


def test_derivative_by_the_room_is_the_integral_over_the_far_face():
    slope = over_simplex((1 + x + y) ** -3, [x, y], room).diff(room)
    assert mm.evaluate(slope, 10, {room: 1}) == pytest.approx(1 / 8, rel=1e-9)
