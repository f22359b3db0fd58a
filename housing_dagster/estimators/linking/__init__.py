"""Linking sales to loans."""
