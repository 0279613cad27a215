"""Small helpers that know nothing of boards."""
