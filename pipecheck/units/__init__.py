"""Quantities as engineers type and read them. Between those two ends every number is in SI base units."""
