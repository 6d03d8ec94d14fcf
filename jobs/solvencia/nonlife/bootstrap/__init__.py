"""Simulated run-offs: `variants` sets one up, `replicates` draws it, and `outcome` sums it up."""
