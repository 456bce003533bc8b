"""The results folder: where things are, how they are written, and how they are read back."""
