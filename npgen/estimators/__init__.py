"""Estimators: a sample in, a copula out."""
