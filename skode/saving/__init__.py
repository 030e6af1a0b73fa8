"""Models to files and back, with no code in the file. Private."""
