"""Exact integrals as nodes, and their enclosure."""
