"""Show the fleet from the daemons' retained messages: as a table, as JSON, and as a live page."""
