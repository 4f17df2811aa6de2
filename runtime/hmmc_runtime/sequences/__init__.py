"""Reading and encoding sequences and their annotations."""
