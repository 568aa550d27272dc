"""Deciding what of a user's input is new, a duplicate or a fault."""
