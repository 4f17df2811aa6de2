"""A starting model, guessed from the data."""
