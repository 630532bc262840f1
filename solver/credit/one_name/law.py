"""One name's chance of default. It does not depend on ρ, and so gives the pool's expected loss at every ρ."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import log_ndtr

from solver.credit.one_name.dated_law import chances_on_dates
from solver.credit.one_name.jump_law import chances_at_any_time
from solver.credit.one_name.process import Process
from solver.credit.one_name.process import safe_distance as safe_distance
from solver.numerics.arrays import Floats
from solver.schema.requests import Jump

DefaultLaw = Callable[[Floats], Floats]
"""From distances to default to the chances of default by each time, by (time, name)."""


def default_law(
    mu: float, times: Floats, continuous: bool, jumps: tuple[Jump, ...] = (), dates: Floats | None = None
) -> DefaultLaw:
    """The law at rising times, to about 1e-8 for distances up to 500.

    Unless it is `continuous`, a default is seen only at the time itself and on the `dates` before it, which are the
    times if absent.
    """
    return law_of(Process(mu, tuple(kind for kind in jumps if kind.intensity > 0)), times, continuous, dates)


def law_of(process: Process, times: Floats, continuous: bool, dates: Floats | None = None) -> DefaultLaw:
    if not continuous:
        axis, chances = chances_on_dates(process, tuple(times), tuple(times[:-1] if dates is None else dates))
    elif process.jumps:
        axis, chances = chances_at_any_time(process, times)
    else:
        return partial(first_passage, mu=process.mu, times=times)
    return partial(axis.read, chances)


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
