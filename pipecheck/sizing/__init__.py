"""Finds sizes that comply, and how much room a design has."""
