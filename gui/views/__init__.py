"""The panes that draw a scene, and the sheet that locks them together."""
