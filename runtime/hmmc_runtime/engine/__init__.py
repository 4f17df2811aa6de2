"""Driving the compiled kernels over a data set."""
