"""The work of each task. `stage_table` declares them all."""
