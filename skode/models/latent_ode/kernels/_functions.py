"""Elementary functions of `Lanes`, to about single precision. Each passes a NaN on."""

import math

from skode._jit import routine
from skode.models.latent_ode.kernels._lanes import Lanes, power_of_two, where_less

# Adding this rounds a float32 to a whole number n, and leaves n + 127 in its lowest bits.
_ROUNDER = 1.5 * 2**23 + 127
_LOG_2 = math.log(2)
_MAX_EXPONENT = 40.0  # so that products of results stay clear of the slow subnormal numbers
_NORMAL_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)


@routine
def absolute(x: Lanes) -> Lanes:
    return where_less(x, 0.0, 0.0 - x, x)


@routine
def clipped(x: Lanes, limit: float) -> Lanes:
    return where_less(x, -limit, -limit, where_less(limit, x, limit, x))


@routine
def exp(x: Lanes) -> Lanes:
    """2^n exp(r) with x = n log 2 + r, by the Taylor series of exp(r)."""
    x = clipped(x, _MAX_EXPONENT)
    biased = x * (1 / _LOG_2) + _ROUNDER
    r = x - (biased - _ROUNDER) * _LOG_2
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * power_of_two(biased)


@routine
def tanh(x: Lanes) -> Lanes:
    return 1 - 2 / (exp(2 * x) + 1)


@routine
def gelu(x: Lanes) -> tuple[Lanes, Lanes]:
    """x Phi(x) and its derivative. Phi is by Abramowitz and Stegun's formula 26.2.17."""
    density, t = _NORMAL_DENSITY_AT_ZERO * exp(-0.5 * x * x), 1 / (1 + 0.2316419 * absolute(x))
    series = 0.31938153 + t * (
        -0.356563782 + t * (1.781477937 + t * (t * 1.330274429 - 1.821255978))
    )
    tail = density * t * series
    probability = where_less(x, 0.0, tail, 1 - tail)
    return x * probability, probability + x * density


@routine
def softplus(x: Lanes) -> tuple[Lanes, Lanes]:
    """log(1 + exp(x)) and its derivative. For u <= 1, log(1 + u) = 2 artanh(u / (2 + u))."""
    u = exp(0.0 - absolute(x))
    s = u / (2 + u)
    q = s * s
    logarithm = 2 * s * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11))))))
    return where_less(x, 0.0, 0.0, x) + logarithm, where_less(x, 0.0, u, 1.0) / (1 + u)
