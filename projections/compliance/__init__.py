"""Compliance queries: the named ones, and read-only SQL."""
