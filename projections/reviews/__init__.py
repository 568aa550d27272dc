"""Periodic reviews: who gets in, at what weight, and why."""
