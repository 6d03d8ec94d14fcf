"""Capital as a pure function of exposures and rules."""
