"""Figures and summaries of stored results."""
