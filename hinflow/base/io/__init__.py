"""Files, object stores and downloads, with their archives and encodings. Nothing here knows of graphs."""
