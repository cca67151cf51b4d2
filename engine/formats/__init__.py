"""Readers and writers. All forgiveness for odd files lives here."""
