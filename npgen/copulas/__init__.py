"""Archimedean copulas: the base class, the families, and copulas built from tables."""
