"""Adaptive multilevel Monte Carlo over Brownian paths. Knows no credit and no SPDE."""
