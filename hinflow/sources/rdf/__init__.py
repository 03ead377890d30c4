"""Knowledge graphs as RDF or as tab-separated triples."""
