"""Lifetimes as studies record them: in clusters, between visits, and after a late entry."""
