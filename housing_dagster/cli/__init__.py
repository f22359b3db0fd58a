"""The `housing` command."""
