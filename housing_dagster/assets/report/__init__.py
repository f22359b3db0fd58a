"""The market profile and the report, which read what the analyses have built."""
