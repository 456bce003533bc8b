"""The probability of a household's results, as a sum over the ways that they can come about."""
