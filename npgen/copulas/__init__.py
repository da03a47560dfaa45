"""Copulas: the base class; Archimedean ones, as families and tables; flipped and elliptical ones."""
