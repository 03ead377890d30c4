"""A rule's forms: Horn clause, text, table row and kernel arrays."""
