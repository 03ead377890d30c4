"""Datalog over a network: parse, check, plan and evaluate."""
