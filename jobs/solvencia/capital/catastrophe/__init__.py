"""Non-life and health catastrophe risk (Art. 119 to 135 and 160 to 163)."""
