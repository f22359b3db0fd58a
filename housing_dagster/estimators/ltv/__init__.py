"""Korteweg and Sorensen's (2011) model of prices, loan-to-value ratios, trades and foreclosures."""
