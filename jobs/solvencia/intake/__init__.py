"""Finds, reads and checks delivered files."""
