"""This folder has the daemon's messages as typed values, and the JSON Schemas of all that goes over the broker."""
