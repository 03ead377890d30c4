"""Horn rules on a knowledge graph: mining, scoring and inference."""
