"""Substitution and indel models, pruning, fitting, and the ancestors that follow from them."""
