"""Estimate the generator of an Archimedean copula without assuming a family."""

import lazy_loader

# The names are in __init__.pyi. Loading on first use lets the command line start, and so catch Ctrl-C, early.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
