"""Price tiers: McManus's bootstrap correction, its referee and its verdict."""
