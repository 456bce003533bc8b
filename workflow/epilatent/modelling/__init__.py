"""What models are made of: their interface, problems and fits, regression, and figure style."""
