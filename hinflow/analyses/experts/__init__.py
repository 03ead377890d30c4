"""Experts on a text, reviewers with no conflict of interest, and their assignment to submissions."""
