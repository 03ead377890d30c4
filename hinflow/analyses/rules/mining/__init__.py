"""Finds frequent paths and cycles, makes rules of them, and measures the rules."""
