"""Time-frequency beyond the cell measures."""
