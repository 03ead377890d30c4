"""Each change to the graph, written down before it is made, so that it can be taken back."""
