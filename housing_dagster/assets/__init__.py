"""The steps of each analysis: what they read, need and write. Arithmetic is in estimators/."""
