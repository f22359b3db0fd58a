"""The report: a static site made from the stored results."""
