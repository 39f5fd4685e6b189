"""This folder holds the MQTT client and its session."""
