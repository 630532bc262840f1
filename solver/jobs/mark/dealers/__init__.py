"""A book in the dealers' copula: its positions' upfronts and deltas, and their bucketed risks."""
