"""Sums over simple paths, those in which no vertex repeats."""
