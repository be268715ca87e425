"""Exact calculus of functions with a rational Laplace transform. It knows no probability."""
