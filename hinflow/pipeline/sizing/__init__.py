"""What a run will need, and whether the machine has it."""
