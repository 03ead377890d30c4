"""A run and its tasks: their records, checkpoints, failures and ends."""
