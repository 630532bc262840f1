"""The SPDE dv = -μ v_x dt + ½ v_xx dt - √ρ v_x dM, and its θ-σ Milstein scheme. Knows no tranches."""
