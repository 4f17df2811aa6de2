"""The training loop and its rules."""
