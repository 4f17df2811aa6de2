"""Building, caching and loading the generated C."""
