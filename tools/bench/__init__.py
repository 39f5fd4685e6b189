"""`python -m feedercast.tools.bench` measures what the engines cost, and how far their builds agree."""
