"""Noise, automatic parameters and tracing."""
