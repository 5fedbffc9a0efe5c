"""The signal, as plain NumPy, and thin GNU Radio blocks over it in `oac_blocks.blocks`."""
