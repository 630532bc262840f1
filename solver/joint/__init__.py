"""The joint model: the paths of one fixed prior, weighted so that all of a pool's quotes hold at once.

Read `model.py` first. `instruments.py` says what has to hold, `weights.py` finds the weights, and `tie.py` and
`simulation.py` turn them into prices.
"""
