"""What would have followed: what-ifs, sweeps and made-up markets."""
