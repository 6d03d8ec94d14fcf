"""The HTML report of a close: one file, with no script and nothing to fetch."""
