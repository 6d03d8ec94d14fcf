"""Checking, cleaning and purging a lake."""
