"""Fitting the model to quotes: search on coarse levels and fixed paths, then correct with full pricings."""
