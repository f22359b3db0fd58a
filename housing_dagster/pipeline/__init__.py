"""Running steps: what each needs, whether it is stale, and how its tables get stored."""
