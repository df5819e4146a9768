"""From the names of stresses to shocked curves and models calibrated again."""
