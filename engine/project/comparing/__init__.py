"""What has changed between two projects or alignments."""
