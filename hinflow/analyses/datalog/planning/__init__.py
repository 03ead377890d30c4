"""From checked rules to the steps that compute one predicate."""
