"""Gyourko and Sinai's (2003) measure of where the tax benefits of owning go."""
