"""The part of `verify` that compares the stored views with a replay of the journal."""
