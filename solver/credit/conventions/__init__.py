"""Dates, periods, rate curves and the two legs."""
