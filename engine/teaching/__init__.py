"""Small families to learn from. Every picture and answer comes from the engine that real jobs use."""
