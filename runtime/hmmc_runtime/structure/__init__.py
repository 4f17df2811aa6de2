"""What the compiler tells the runtime about a model."""
