"""Applies rules: inferred facts, examples, and link prediction on held-out facts."""
