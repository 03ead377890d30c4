"""Great Expectations gates: each stage's output is audited before anything is published."""
