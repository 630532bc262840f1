"""The one-factor Gaussian copula, in which dealers quote: a convention for base correlations and deltas."""
