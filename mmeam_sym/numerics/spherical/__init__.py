"""Integrals of spherical functions over polyhedra, which is what the elliptical laws come down to."""
