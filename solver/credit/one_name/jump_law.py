"""One name's chance of default under jumps, when defaults are looked for at all times.

Write ψ for the process's exponent, and take q = ψ(θ) with θ to the right of ψ's last zero. Then u(x) = E[exp(-qτ)]
solves a stable system of linear equations in the distance x. For a kind of intensity λ, shape n and rate β = n / size,

    u' = -(θ + 2μ) u + Σ (2λ/β) Σᵢ wⁿ⁺¹⁻ⁱ vᵢ,    vᵢ' = β (vᵢ₋₁ - vᵢ),    w = β / (β + θ),

where v₀ = u, and all are 1 at x = 0. That is the usual equation for u with its one growing solution divided out. The
inverse Laplace transform is then an integral over θ, so that no polynomial's roots are needed:

    P(τ ≤ t) = 1/2πi ∫ exp(t ψ(θ)) u(x) ψ'(θ)/ψ(θ) dθ.

The trapezium rule on a hyperbola serves all times at once (Weideman and Trefethen, Math. Comp. 76, 2007).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solver.credit.one_name.process import Axis, Process, span
from solver.numerics.arrays import Floats, compiled

Complexes = NDArray[np.complex128]

_STEP = 0.06  # of the axis: halving it moves no chance by more than 3e-9
_DIGITS, _ROUGH_DIGITS = 24.0, 15.0  # the trapezium rule's error is about exp(-24)
_GROWTH = 8.0  # in the strip that gives this error, the integrand is at most exp(8)

# The (3, 4) Padé approximant of exp(z), which damps what a step cannot resolve, as four factors keep + gain/(pole - z).
_POLES = np.sort_complex(np.roots([1, -16, 120, -480, 840]))
_KEEPS = np.array([1.0, 1.0, 1.0, 0.0])
_GAINS = np.append(np.sort_complex(np.roots([1, 15, 90, 210])) - _POLES[:3], -4)


def chances_at_any_time(process: Process, times: Floats) -> tuple[Axis, Floats]:
    """An axis, and the chances of default by (time, node)."""
    axis, exponents, terms = _transform(process, *span(times))
    return axis, _real_products(np.exp(times[:, None] * exponents), terms.real.copy(), terms.imag.copy())


@lru_cache(maxsize=4)
def _transform(process: Process, shortest: float, longest: float) -> tuple[Axis, Complexes, Complexes]:
    """The chance by time t is the real part of Σ exp(t × exponent) × term. Terms are by (exponent, node)."""
    axis = Axis.of(process, shortest, longest, _STEP)
    theta, weights = _contour(process, shortest, longest)
    exponents = process.exponent(theta)
    intensities, shapes, rates = np.array([(j.intensity, j.shape, j.shape / j.mean_size) for j in process.jumps]).T
    transforms = np.ones((len(theta), len(axis.nodes)), complex)
    _march(
        np.diff(axis.nodes),
        theta + 2 * process.mu,
        rates[:, None] / (rates[:, None] + theta),
        2 * intensities / rates,
        rates.copy(),
        shapes.astype(np.int64),
        np.ones((int(shapes.sum()), len(theta)), complex),
        np.ones((6, len(theta)), complex),
        transforms,
    )
    return axis, exponents, transforms * (weights * process.exponent_slope(theta) / exponents)[:, None]


def _contour(process: Process, shortest: float, longest: float) -> tuple[Complexes, Complexes]:
    """The upper half of the points θ, and their weights.

    The integrand is analytic between the upright line through ψ's last zero and a hyperbola to its right, which is
    steep enough that exp(tψ) is largest at its vertex. The contour runs between the two.
    """
    digits, zero = _ROUGH_DIGITS if process.is_rough else _DIGITS, _last_root(process, 0.0)
    width = _last_root(process, _GROWTH / longest) - zero
    height = 1.1 * math.sqrt(width * (process.mu + zero + width))
    angle, radius = math.atan2(width, height) * digits / (2 * digits + _GROWTH), math.hypot(width, height)
    step = 2 * math.pi * angle / digits
    along = angle + 1j * np.arange(step / 2, math.asinh(20 / math.sqrt(shortest) / radius) + 1, step)
    theta = zero + radius * np.sin(along)
    matters = shortest * process.exponent(theta).real > -digits
    return theta[matters], (step * radius / math.pi * np.cos(along))[matters]


def _last_root(process: Process, level: float) -> float:
    """The largest θ with ψ(θ) = level. As ψ is convex, Newton's steps come down to it."""
    theta = math.sqrt(process.mu**2 + 2 * (process.intensity + level)) - process.mu
    while (excess := process.exponent(theta) - level) > 1e-12:
        theta -= excess / process.exponent_slope(theta)
    return theta


@compiled
def _march(
    steps: Floats,
    decays: Complexes,
    ratios: Complexes,
    sources: Floats,
    rates: Floats,
    shapes: NDArray[np.int64],
    v: Complexes,
    room: Complexes,
    transforms: Complexes,
) -> None:
    """Fills in u by (θ, node). The last three arrays come full of ones: making them here takes a second to compile.

    Each factor of a step solves (pole - step × system) y = state, along the chains of the vᵢ.
    """
    count, u, known, divisor, y, of_state, of_u = len(decays), room[0], room[1], room[2], room[3], room[4], room[5]
    for node, step in enumerate(steps):
        for factor in range(len(_POLES)):
            pole, keep, gain = _POLES[factor], _KEEPS[factor], _GAINS[factor]
            for at in range(count):
                known[at], divisor[at] = u[at], pole + step * decays[at]

            # Each yᵢ is a part that the state gives, plus a multiple of y₀. The equation for u then gives y₀.
            first = 0
            for kind in range(len(shapes)):
                own = 1 / (pole + step * rates[kind])
                passed, power, w = step * rates[kind] * own, 1 + 0j, ratios[kind]
                for at in range(count):
                    y[at] = of_state[at] = of_u[at] = 0
                for link in range(first, first + shapes[kind]):
                    power *= passed
                    state = v[link]
                    for at in range(count):
                        y[at] = passed * y[at] + state[at]
                        of_state[at] = (of_state[at] + y[at]) * w[at]
                        of_u[at] = (of_u[at] + power) * w[at]
                for at in range(count):
                    known[at] += step * sources[kind] * own * of_state[at]
                    divisor[at] -= step * sources[kind] * of_u[at]
                first += shapes[kind]
            for at in range(count):
                known[at] *= gain * divisor[at].conjugate() * (1 / (divisor[at].real ** 2 + divisor[at].imag ** 2))
                u[at] = keep * u[at] + known[at]

            first = 0
            for kind in range(len(shapes)):
                own = 1 / (pole + step * rates[kind])
                passed, gained = step * rates[kind] * own, gain * own
                for at in range(count):
                    y[at] = known[at]
                for link in range(first, first + shapes[kind]):
                    state = v[link]
                    for at in range(count):
                        y[at] = passed * y[at] + gained * state[at]
                        state[at] = state[at] + y[at] if keep else y[at]
                first += shapes[kind]
        for at in range(count):
            transforms[at, node + 1] = u[at]


@compiled
def _real_products(left: Complexes, real: Floats, imaginary: Floats) -> Floats:
    """The real part of left @ (real + i imaginary), with bits that depend on no thread count."""
    products = np.zeros((len(left), real.shape[1]))
    for row in range(len(left)):
        for inner in range(len(real)):
            factor = left[row, inner]
            if abs(factor.real) + abs(factor.imag) > 1e-16:
                for column in range(real.shape[1]):
                    products[row, column] += factor.real * real[inner, column] - factor.imag * imaginary[inner, column]
    return products
