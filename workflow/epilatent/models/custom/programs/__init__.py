"""What can be told from a program's text, and what it is given."""
