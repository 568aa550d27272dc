"""What-ifs: the journal with changes laid over it."""
