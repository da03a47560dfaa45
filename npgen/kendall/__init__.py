"""Kendall distributions: the law of C(U), estimated or exact."""
