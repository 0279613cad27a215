"""What the daemon tells other programs, besides MQTT and the web."""
