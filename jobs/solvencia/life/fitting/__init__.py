"""Dynamic mortality: models fitted to deaths and exposures, and projected (Pozuelo 2007, ch. 4)."""
