"""PAGAN's phylogeny-aware progressive alignment of sequence graphs (Löytynoja, Vilella and Goldman 2012)."""
