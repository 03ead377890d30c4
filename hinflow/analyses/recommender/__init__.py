"""Recommendations from meta-paths: learned on the past, tested on the future, each with its reason."""
