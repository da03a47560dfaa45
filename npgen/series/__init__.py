"""Rows in time: their serial dependence, their blocks, and their storms."""
