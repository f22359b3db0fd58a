"""Bourassa and Haurin's (2016) Dynamic Housing Affordability Index, and its peers."""
