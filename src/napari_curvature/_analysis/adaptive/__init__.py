"""Smoothing whose width, and whose reach along a ridge, are chosen at each place."""
