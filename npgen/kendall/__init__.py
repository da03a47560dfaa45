"""Kendall distributions: the distribution of C(U), estimated or exact."""
