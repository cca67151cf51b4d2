"""The start page, the inspector and the tables round the sheet."""
