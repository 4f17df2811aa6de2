"""Plots of training and of posteriors."""
