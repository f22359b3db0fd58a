"""What `housing init` and `housing check` guess about a sales file."""
