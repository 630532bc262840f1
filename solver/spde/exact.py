"""The SPDE's solution with no boundary."""

import numpy as np

from solver.numerics.arrays import Floats
from solver.spde.scheme import Scheme


def whole_line_density(scheme: Scheme, x0: float, time: float, market: Floats, nodes: Floats) -> Floats:
    """By (node, path), from unit mass at x₀: a Gaussian that moves with the market factor's value at that time."""
    variance = (1 - scheme.rho) * time
    centres = x0 + scheme.mu * time + np.sqrt(scheme.rho) * market
    return np.asarray(np.exp(-((nodes[:, None] - centres) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance))
