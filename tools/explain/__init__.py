"""Explain a forecast by its parts, and a bundle's rules in sentences."""
