"""The data lake: Delta tables, received files, runs and publications."""
