"""Resolves the names in bibliographies to people, institutions, venues and works."""
