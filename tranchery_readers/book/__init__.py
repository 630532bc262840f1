"""A whole mark from its files: which file holds what, which pool each row is of, and whether the files agree."""
