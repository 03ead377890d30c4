"""Finds the meta-paths for the user: those that join two vertices, and those that explain example pairs."""
