"""Frames as bytes: one file a format, and `suffixes` to choose among them. Names stay text."""
