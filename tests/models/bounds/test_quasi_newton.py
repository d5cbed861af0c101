"""The search for prices, on a concave quadratic whose maximum is known."""

import numpy as np
import pytest

from ppmso.models.bounds.quasi_newton import QuasiNewton, ValueAndGradient

PEAK = np.array([30.0, -2.0, 0.5])
CURVATURES = np.array([0.05, 1.0, 20.0])


def quadratic(point):
    return ValueAndGradient(-CURVATURES @ (point - PEAK) ** 2 / 2, CURVATURES * (PEAK - point))


def test_it_reaches_the_maximum():
    point = QuasiNewton().maximise(quadratic, np.zeros(3), 50, 1e-9)
    assert point == pytest.approx(PEAK, abs=1e-5)


def test_it_keeps_the_least_values():
    point = QuasiNewton(np.zeros(3)).maximise(quadratic, np.ones(3), 50, 1e-9)
    assert point == pytest.approx([30, 0, 0.5], abs=1e-5)
