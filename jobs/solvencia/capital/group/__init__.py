"""Group solvency (Dir. 220 to 233; Art. 328 to 342). Amounts are in the group's currency."""
