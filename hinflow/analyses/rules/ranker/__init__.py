"""The link predictor behind `--best`: chains and rules with constants, combined by learning."""
