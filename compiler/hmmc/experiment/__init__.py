"""Comparing the trainers on data that a model generates."""
