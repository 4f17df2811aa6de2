"""The dialect of HMMConverter 1.0: its readers, its writers and its update rule."""

ROOT = "HMMConverter"
