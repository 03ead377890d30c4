"""The checks that gates are made of. Each adds measurements to an audit."""
