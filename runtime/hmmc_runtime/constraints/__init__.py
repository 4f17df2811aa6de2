"""What limits or weights a record's paths: labels, priors, bands and tubes."""
