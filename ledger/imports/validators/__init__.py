"""What was read, checked against the ledger: each row is new, a duplicate or a fault. Start at `plan`."""
