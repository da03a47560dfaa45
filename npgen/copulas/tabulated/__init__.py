"""Copulas held as tables: recovered from K, or built from a radial law."""
