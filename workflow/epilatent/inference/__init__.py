"""Engines, and one fit with its gate and retries."""
