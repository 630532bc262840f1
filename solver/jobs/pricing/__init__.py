"""Prices: the estimand, the figures that it gives, and the result."""
