"""What runs in a worker process: a module for each kind of question."""
