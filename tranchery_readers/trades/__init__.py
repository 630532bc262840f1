"""The terms of a position that a file can state in many ways: its notional, its side, and whether it still stands."""
