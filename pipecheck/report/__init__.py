"""The report, and one file for each format."""
