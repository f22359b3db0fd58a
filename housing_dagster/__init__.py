"""The open platform for measuring housing markets."""
