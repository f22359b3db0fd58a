"""Reading files as users bring them."""
