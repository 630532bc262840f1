"""Sensitivities, each a multilevel estimate with its own error."""
