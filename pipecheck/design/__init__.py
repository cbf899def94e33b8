"""The design file: its bytes, its keys, where each stands, and edits to it."""
