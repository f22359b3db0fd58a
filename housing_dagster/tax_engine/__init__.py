"""Income taxes: the adapter to taxsim-py, and each year's law and its reforms."""
