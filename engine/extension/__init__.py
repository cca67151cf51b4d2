"""Aligning and placing queries on a reference."""
