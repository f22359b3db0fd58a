"""From a file's bytes to a grid of text cells, whatever its format."""
