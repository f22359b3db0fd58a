"""The econometrics: arrays or frames in, frozen results out. No Dagster and no I/O."""
