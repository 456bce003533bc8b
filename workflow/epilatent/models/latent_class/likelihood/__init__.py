"""The probability of a result pattern, under each kind of dependence."""
