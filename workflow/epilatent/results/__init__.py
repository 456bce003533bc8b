"""What is kept of a fit, the tables, and the files on disk."""
