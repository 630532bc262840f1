"""A deal on a grid: it joins credit, Monte Carlo and the SPDE for every kind of job."""
