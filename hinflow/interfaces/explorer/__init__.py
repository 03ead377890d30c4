"""The explorer: a web application that only reads. `web` serves it, and worker processes run `answers`."""
