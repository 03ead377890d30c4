"""What is computed from a network: paths, similarity, rules, recommendations and topics."""
