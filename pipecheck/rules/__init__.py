"""Rulesets: reading, amending and evaluating them, and variances."""
