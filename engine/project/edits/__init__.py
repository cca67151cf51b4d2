"""A curator's changes. Each takes a project and returns a new one, or the same one if nothing changes."""
