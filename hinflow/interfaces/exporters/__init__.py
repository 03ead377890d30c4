"""The network in the forms of other tools."""
