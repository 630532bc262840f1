"""Credit: dates, curves, legs, names and tranches. Knows no meshes."""
