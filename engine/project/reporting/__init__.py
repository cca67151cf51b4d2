"""The report: one page that holds all that a reviewer signs off."""
