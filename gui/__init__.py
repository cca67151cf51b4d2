"""The Phylograft window."""
