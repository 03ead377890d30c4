"""LDA topics: trained on a sample, stored, and used to tag papers."""
