"""From a checked Spec to everything that the templates spell and the runtime needs."""
