"""What an auditor asks: why this level, is it the provider's, what came late, and does it replay."""
