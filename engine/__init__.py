"""Phylograft's engine. It imports no Qt."""
