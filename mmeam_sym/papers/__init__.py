"""The printed formulas of each paper, as claims."""
