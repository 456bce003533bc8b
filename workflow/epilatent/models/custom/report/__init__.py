"""This model's wording, cautions, tables and figures."""
