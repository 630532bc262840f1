"""Requests and outside truths that the solver's tests share."""

import math

import numpy as np
from scipy.stats import norm

import solver
from solver.credit.deal import Deal

STRUCTURE = [(0, 0.03), (0.03, 0.06), (0.06, 0.12), (0.12, 1)]
MARKET = {"valuation_date": "2025-03-28", "maturity": "5Y"}
LOOSE = {"abs": 5e-4, "rel": 1e-2}
MIXED_NAMES = [
    {"name": "Alder", "spread_bp": 35, "recovery": 0.4, "weight": 2},
    {"name": "Birch", "spread_bp": 60, "recovery": 0.25},
    {"name": "Cedar", "spread_bp": 90, "recovery": 0.6, "weight": 3},
    {"name": "Damson", "spread_bp": 150, "recovery": 0.4},
    {"name": "Elm", "spread_bp": 420, "recovery": 0.1, "weight": 0.25},
]


def tranches(points, **fields):
    return [{"attach": attach, "detach": detach} | fields for attach, detach in points]


def request(**changes):
    return {
        "model": {"rho": 0.3, "volatility": 0.22},
        "portfolio": {"spread_bp": 60},
        "rate": 0.03,
        "schedule": {"maturity_years": 5},
        "tranches": tranches(STRUCTURE),
        "accuracy": LOOSE,
    } | changes


def price(**changes):
    return solver.price(request(**changes))


def deal(**changes):
    return Deal.of(solver.PricingRequest.model_validate(request(**changes)))


def index_legs(deal):
    """The 0-100% tranche's protection and annuity, from the one-name law."""
    gone = deal.expected(deal.pool.weights) if deal.setting.retires else deal.expected_loss
    return deal.setting.legs.protection(deal.expected_loss[:, None])[0], deal.setting.legs.annuity(gone[:, None])[0]


def first_passage(x0, mu, times):
    root = np.sqrt(times)
    return norm.cdf((-x0 - mu * times) / root) + np.exp(-2 * mu * x0) * norm.cdf((-x0 + mu * times) / root)


def miss(estimate, truth, truth_error=0.0):
    """In stated errors."""
    return abs(estimate.value - truth) / math.hypot(estimate.rmse, truth_error, 1e-12)


def codes(result):
    return {warning.code for warning in result.warnings}
