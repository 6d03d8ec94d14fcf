"""Curves, exchange rates and the valuation of assets."""
