"""Learning to rank: boosted trees, their calibration, and the measures of a ranking."""
