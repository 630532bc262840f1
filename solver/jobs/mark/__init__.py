"""A mark: a fit for each pool and quoted maturity, then the positions' values and risk, and then the scenarios."""
