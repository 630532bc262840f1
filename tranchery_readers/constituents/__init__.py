"""A portfolio's names: which columns hold their levels, which rows are names, and which of them have defaulted."""
