"""Indexes from every sale, whether or not its home sells again."""
