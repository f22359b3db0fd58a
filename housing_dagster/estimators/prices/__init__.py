"""Price indexes and tiers, with their verdicts and quality."""
