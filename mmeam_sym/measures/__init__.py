"""Risk measures, dependence, premiums and allocation, written once on the common interface."""
