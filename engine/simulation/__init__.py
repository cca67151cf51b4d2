"""Seeded families and reads whose true history is known."""
