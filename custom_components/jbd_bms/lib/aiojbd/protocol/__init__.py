"""Bytes to frozen values and back. No I/O and no clock; client and simulator share it."""
