"""From raw reads to contigs."""
