"""The expectation of a user's own payoff."""
