"""Reads a table by its layout. Nothing here knows a heading or a word, or judges a unit by a number's size."""
