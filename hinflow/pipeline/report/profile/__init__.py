"""The state of a snapshot's data: how complete it is, its shape, and what looks wrong."""
