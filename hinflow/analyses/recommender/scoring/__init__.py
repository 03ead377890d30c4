"""From sources to their ranked targets, with reasons."""
