"""Rows in time: their memory, their blocks, and their storms."""
