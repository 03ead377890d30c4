"""Graphs that come whole: hinflow's own exports, those of other tools, and Python's objects."""
