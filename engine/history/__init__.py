"""Histories of insertions and deletions, by the method that ProtPal and Ortheus share."""
