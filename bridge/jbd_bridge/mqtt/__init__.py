"""The MQTT front: topics, Home Assistant discovery and commands."""
