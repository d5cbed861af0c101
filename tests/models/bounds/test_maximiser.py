"""The search for prices, on functions whose maximum is known."""

import numpy as np
import pytest

from ppmso.models.bounds.maximiser import QuasiNewton, Smoothed, ValueAndGradient, maximise_dual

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


def test_it_keeps_the_greatest_values():
    point = QuasiNewton(np.zeros(3), np.full(3, 10.0)).maximise(quadratic, np.ones(3), 50, 1e-9)
    assert point == pytest.approx([10, 0, 0.5], abs=1e-5)


class CappedChoice:
    """A job costs 1 and adds 4 to a total, or costs 7 and adds 1. The total's cap is 2."""

    lowest, highest = np.zeros(1), None
    COSTS, BEYOND_CAP = np.array([1.0, 7.0]), np.array([2.0, -1.0])
    bound = -np.inf

    def smoothed_near(self, prices, temperature):
        def function(price):
            exponents = -(self.COSTS + price * self.BEYOND_CAP) / temperature
            total = np.logaddexp(*exponents)
            slope = np.exp(exponents - total) @ self.BEYOND_CAP
            return ValueAndGradient(-temperature * total, np.array([slope]))

        return Smoothed(function)

    def prove(self, prices):
        self.bound = max(self.bound, (self.COSTS + prices * self.BEYOND_CAP).min())
        return True


def test_it_prices_a_cap_up_to_the_bound_of_the_linear_relaxation():
    dual = CappedChoice()
    maximise_dual(dual, np.zeros(1), [1, 0.1, 0.01, 0.001], 1, 20, lambda: False)
    assert 4.999 < dual.bound <= 1 / 3 * 1 + 2 / 3 * 7
