"""Compiled inner loops. They check no bounds: callers validate."""
