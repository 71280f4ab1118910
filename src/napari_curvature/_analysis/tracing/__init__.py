"""Ridges followed into lines, and point maxima. `lines.py` gives the order of the steps."""
