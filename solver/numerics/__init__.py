"""What all the mathematics shares: array types, the compiler, lanes, roots and interpolation."""
