"""The fold: events in, each business day's figures out. No clock, no I/O and no float."""
