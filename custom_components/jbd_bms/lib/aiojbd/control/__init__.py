"""The command queue, and who holds which MOS."""
