"""The cheapest N_l for several targets at once."""

import numpy as np

from solver.numerics.arrays import Floats

_ITERATIONS = 30


def cheapest_samples(variances: Floats, costs: Floats, drawn: Floats) -> Floats:
    """Minimises Σ N_l C_l so that Σ_l V_lt / N_l ≤ 1 for every target t, and N_l ≥ drawn.

    The optimum is N_l = √(Σ_t λ_t V_lt / C_l), which for one target is Giles's N_l ∝ √(V_l / C_l). Each multiplier
    λ_t starts at that target's own optimum, and is scaled by its excess variance until all settle.
    """
    multipliers = np.sqrt(variances * costs[:, None]).sum(axis=0) ** 2
    samples = drawn
    for _ in range(_ITERATIONS):
        samples = np.maximum(np.sqrt((variances * multipliers).sum(axis=1) / costs), drawn)
        used = (variances / samples[:, None]).sum(axis=0)
        multipliers = multipliers * np.minimum(np.maximum(used, 0.1), 10) ** 2
    return np.where(samples > drawn, samples * max(used.max(), 1), drawn)
