"""The text formats of results."""
