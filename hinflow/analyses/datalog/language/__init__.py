"""From the text of a program to checked rules over typed relations."""
