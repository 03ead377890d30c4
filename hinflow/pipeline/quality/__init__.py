"""Great Expectations gates: each stage's output is audited before anything is published."""

import os

# Here, so that it is set before any module of this package imports Great Expectations.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
