"""Figures, the report and the index page."""
