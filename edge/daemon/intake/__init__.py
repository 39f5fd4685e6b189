"""A site's way in: its messages are checked, written to its journal, and closed into readings."""
