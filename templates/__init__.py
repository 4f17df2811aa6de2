"""Templates of the generated C and Python, and the headers that the C includes."""
