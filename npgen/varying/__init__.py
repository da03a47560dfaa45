"""Margins and a generator that follow one covariate."""
