"""What all the rest stands on. Nothing here knows of graphs."""
