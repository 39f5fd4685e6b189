"""This folder reads a site list at the desk, and runs a job for each site."""
