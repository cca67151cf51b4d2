"""Local matches of queries in a genome alignment, each placed on the tree."""
