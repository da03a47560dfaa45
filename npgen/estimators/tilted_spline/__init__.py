"""The tilted spline: the radial spline of a pair, times a penalised factor where the data leave it."""
