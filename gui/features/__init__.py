"""Each package here has `install(window)`, which the window finds and calls by itself."""
