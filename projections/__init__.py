"""What follows from the journal: levels, weights, reviews, audit and compliance."""
