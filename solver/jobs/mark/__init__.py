"""A mark: a calibration for each quoted maturity, then the values and the risk of each maturity's positions."""
