"""The ways to ask: the questions, the command line, the explorer and the exports."""
