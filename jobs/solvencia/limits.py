"""Bounds on what may be asked for, shared by the settings and the command line."""

MIN_REPLICATES = 100
MAX_REPLICATES = 100_000_000
