"""One name's chance of default. It does not depend on ρ, and so gives the pool's expected loss at every ρ."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr, ndtr

from solver.arrays import Floats

DefaultLaw = Callable[[Floats], Floats]
"""From distances to default to the chances of default by each time, by (time, name)."""

# Gregory's end weights, which make the trapezium rule sixth order.
_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])
_POINTS_PER_DEVIATION = 16


def default_law(mu: float, times: Floats, continuous: bool) -> DefaultLaw:
    return partial(first_passage, mu=mu, times=times) if continuous else _seen_on_dates(mu, times)


def safe_distance(mu: float, years: float) -> float:
    """From further than this, the chance of default is below 1e-16."""
    return max(-mu * years, 0.0) + 8.5 * float(np.sqrt(years))


def first_passage(x0: Floats, mu: float, times: Floats, log_factor: Floats | float = 0.0) -> Floats:
    """Φ((-x₀ - μt)/√t) + exp(-2μx₀) Φ((-x₀ + μt)/√t), times exp(log_factor); in logs, so that nothing overflows."""
    t = times[:, None]
    direct, reflected = log_ndtr((-x0 - mu * t) / np.sqrt(t)), log_ndtr((-x0 + mu * t) / np.sqrt(t))
    return np.asarray(np.exp(direct + log_factor) + np.exp(reflected - 2 * mu * x0 + log_factor))


def default_after_reaching(far: Floats | float, x0: Floats, mu: float, years: float) -> Floats:
    """The chance that a name rises to `far` and then falls to 0, all within `years`.

    By the passage times' Laplace transforms, a rise of a is as likely as a fall of a, times exp(2μa).
    """
    rise = np.maximum(far - x0, 0)
    return np.asarray(first_passage((x0 + 2 * rise).ravel(), mu, np.array([years]), 2 * mu * rise.ravel())).reshape(
        rise.shape
    )


def _seen_on_dates(mu: float, times: Floats) -> DefaultLaw:
    """Defaults are seen only at `times`: a backward recursion of Gaussian convolutions, for all horizons at once."""
    lengths = np.diff(times, prepend=0.0)
    gap = np.sqrt(lengths.min()) / _POINTS_PER_DEVIATION
    x = np.arange(0, safe_distance(mu, times[-1]) + 8 * gap, gap)
    weights = np.ones_like(x)
    weights[: len(_END_WEIGHTS)] = _END_WEIGHTS
    size = fft.next_fast_len(len(x) + int((abs(mu) * lengths.max() + 9 * np.sqrt(lengths.max())) / gap), real=True)
    frequency = 2 * np.pi * fft.rfftfreq(size, gap)

    chances = np.zeros((len(times), len(x)))
    for period in reversed(range(len(times))):
        length = lengths[period]
        transition = np.exp((1j * mu * frequency - frequency**2 / 2) * length)
        later = fft.irfft(fft.rfft(chances[period:] * weights, size) * transition, size)[:, : len(x)]
        chances[period:] = ndtr((-x - mu * length) / np.sqrt(length)) + later
    spline = CubicSpline(x, chances, axis=1)
    return lambda x0: np.clip(spline(np.minimum(x0, x[-1])), 0, 1)
