"""Estimators of a family's parameters."""
