"""The journal and the databases that hold it."""
