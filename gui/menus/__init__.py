"""The actions that every window has, a module for each topic, each with `install(window)`."""
