"""The engine for pair-HMMs."""
