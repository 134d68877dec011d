"""The exact solutions of the steady cases, at points `x` of shape (2, ...)."""

from math import pi

import numpy as np
from numpy.typing import NDArray

from benchmarks import cases

Array = NDArray[np.float64]


def _front(x: Array) -> tuple[Array, Array, Array]:
    """The distance from the centre, the argument of atan, and du/dr."""
    radius = np.hypot(*(x - cases.FRONT_CENTRE))
    phase = cases.FRONT_STEEPNESS * (radius - cases.FRONT_RADIUS)
    return radius, phase, cases.FRONT_STEEPNESS / (1 + phase**2)


def front_value(x: Array) -> Array:
    return np.atan(_front(x)[1])


def front_gradient(x: Array) -> Array:
    radius, _, slope = _front(x)
    return slope * (x - cases.FRONT_CENTRE) / radius


def front_source(x: Array) -> Array:
    radius, phase, slope = _front(x)
    return slope * (2 * phase * slope - 1 / radius)


def _potential(x: Array) -> NDArray[np.complex128]:
    """In each quadrant Kellogg's u is the real part of this analytic function of z = x + i y."""
    amplitude, shift = np.transpose(cases.KELLOGG_QUADRANTS)
    theta = np.atan2(x[1], x[0]) % (2 * pi)
    quadrant = np.minimum(theta // (pi / 2), 3).astype(int)
    turn = np.exp(1j * cases.KELLOGG_POWER * (theta - shift[quadrant]))
    return amplitude[quadrant] * np.hypot(*x) ** cases.KELLOGG_POWER * turn


def kellogg_value(x: Array) -> Array:
    return _potential(x).real


def kellogg_conductivity(x: Array) -> Array:
    return np.where(x[0] * x[1] > 0, cases.KELLOGG_CONTRAST, 1.0)


def kellogg_inflow(x: Array, normal: Array) -> Array:
    """No rule integrates the singularity, but a(exact, v) is the wall's integral of this x v."""
    derivative = cases.KELLOGG_POWER * _potential(x) / (x[0] + 1j * x[1])
    return kellogg_conductivity(x) * (derivative * (normal[0] + 1j * normal[1])).real
