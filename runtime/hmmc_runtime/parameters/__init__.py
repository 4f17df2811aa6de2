"""From a model's values to its tables, and from counts back to values."""
