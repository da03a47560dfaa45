"""Answers in the data's own units and orientation."""
