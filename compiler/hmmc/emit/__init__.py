"""From a plan to text: the C, and the Python package around it."""
