"""Transmission in households, from who was infected in the end."""
