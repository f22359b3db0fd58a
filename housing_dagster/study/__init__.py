"""A study: a folder with housing.toml, raw files, and all that is built from them."""
