"""The engine for models of one sequence."""
