"""Fits a model on earlier periods, and tests it on later ones."""
