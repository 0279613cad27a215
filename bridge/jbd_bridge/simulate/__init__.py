"""The daemon on simulated packs."""
