"""States, metros and counties: their codes and names."""
