"""Made-up markets."""
