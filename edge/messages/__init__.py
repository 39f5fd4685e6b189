"""What the daemon publishes, as typed values, and the JSON Schemas of all that goes over the broker."""
