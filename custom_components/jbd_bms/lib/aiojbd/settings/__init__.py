"""A board's settings: reading, judging, backing up and changing them."""
