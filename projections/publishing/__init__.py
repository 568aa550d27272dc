"""Launching an index, and closing its days."""
