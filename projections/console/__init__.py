"""The web console: read-only pages over the ledger."""
