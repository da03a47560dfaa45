"""The radial spline: a penalised likelihood estimate of the density of -log R."""
