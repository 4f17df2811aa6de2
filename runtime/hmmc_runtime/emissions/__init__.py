"""How a position becomes a weight, and how its statistics come back. Kernels use seam.py."""
