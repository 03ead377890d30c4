"""The parsers of what bibliographies write in words: names, addresses and TeX."""
