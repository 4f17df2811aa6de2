"""The model language: from XML to a checked Spec."""
