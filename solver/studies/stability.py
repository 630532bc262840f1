"""The stability bound 1/f, against the k/h² at which the kernel's mean-square growth reaches 1."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import brentq

from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import Steps
from solver.studies.setting import Study, unwatched

SCHEMES = {"explicit": (0, 0), "drift-implicit": (1, 0), "doubly implicit": (1, 1), "anti-implicit": (0.5, -1)}
_RHOS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95)
_INTERVALS = 256
_LARGEST_RATIO = 100


def mean_square_growth(scheme: Scheme, ratio: float) -> float:
    """E‖vⁿ⁺¹‖² / ‖vⁿ‖² for the roughest mode, at k/h² = ratio.

    Steps are independent, so this is the growth of every step. It is a polynomial in the step's normal, and
    Gauss-Hermite points average it exactly; a long simulation would miss the rare paths that carry the growth.
    """
    mesh = Mesh.uniform(0, _INTERVALS, _INTERVALS)
    mode = (-1.0) ** mesh.nodes * np.sin(np.pi * mesh.nodes / _INTERVALS)
    normals, weights = np.polynomial.hermite_e.hermegauss(4)
    stepper = Stepper(scheme, mesh, Steps.equal(np.array([ratio]), 1))
    _, after = stepper.solve(mode * mesh.cells, math.sqrt(ratio) * normals[None])
    return float(np.average((after**2).sum(axis=0), weights=weights) / (mode**2).sum())


def _measured_bound(scheme: Scheme) -> float | None:
    if mean_square_growth(scheme, _LARGEST_RATIO) < 1:
        return None
    return float(brentq(lambda ratio: mean_square_growth(scheme, ratio) - 1, 0.01, _LARGEST_RATIO))


def stability(on_progress: Callable[[float], None] = unwatched, threads: int | None = None) -> Study:
    """It takes `threads` as the others do, but is too quick to need more than one."""
    rows: list[dict[str, str | float | None]] = []
    for (name, (theta, sigma)), rho in product(SCHEMES.items(), _RHOS):
        scheme = Scheme(0, rho, theta, sigma)
        rows.append(
            {
                "scheme": name,
                "rho": rho,
                "bound": None if scheme.always_stable else scheme.stability_bound,
                "measured_bound": _measured_bound(scheme),
                "growth_at_0.5": mean_square_growth(scheme, 0.5),
                "growth_at_10": mean_square_growth(scheme, 10),
            }
        )
        on_progress(len(rows) / (len(SCHEMES) * len(_RHOS)))
    description = (
        "The bound 1/f on k/h², the k/h² at which the roughest mode's measured mean-square growth reaches 1, and "
        "that growth a step at k/h² = 0.5 and 10. No bound means that the scheme is always stable."
    )
    return Study("stability", description, rows)
