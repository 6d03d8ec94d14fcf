"""Random streams, risk measures and correlation."""
