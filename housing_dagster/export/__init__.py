"""Hand a study's results on, in the formats that other programs read."""
