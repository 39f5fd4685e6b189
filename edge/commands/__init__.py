"""Each module here is a command that a site needs. None needs the desk's libraries."""
