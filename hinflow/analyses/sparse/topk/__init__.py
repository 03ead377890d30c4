"""The k best scores of each row of a sparse product, by a full scan or a pruned search."""
