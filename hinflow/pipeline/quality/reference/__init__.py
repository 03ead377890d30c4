"""Slow, plain implementations that share no code with the engines. Gates recompute samples with them."""
