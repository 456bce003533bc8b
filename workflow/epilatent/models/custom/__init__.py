"""The user's own JAGS or Stan program."""
