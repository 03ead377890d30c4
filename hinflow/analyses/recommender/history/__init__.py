"""A network as it stood at some time, in the arrays that walks read."""
