"""The Gaussian and Student copulas, and their estimators."""
