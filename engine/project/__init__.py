"""The document: its state, its edits and its file."""
