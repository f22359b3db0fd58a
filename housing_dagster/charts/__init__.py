"""Figures from tables. No step but the report is versioned by them, so they change no number."""
