"""Filtering (Liu, McManus and Yannopoulos 2020)."""
