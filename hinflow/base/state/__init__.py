"""What outlives a process: the home, the records of its runs, and its servers."""
