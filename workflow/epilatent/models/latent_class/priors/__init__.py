"""The parameters, and what their priors imply together."""
