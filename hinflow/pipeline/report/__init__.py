"""A run's report and the list of runs, as pages that need no network and no script."""
