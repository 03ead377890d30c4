"""Everything that imports Great Expectations."""
