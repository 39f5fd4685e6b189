"""The intake checks a site's messages, writes them to its journal, and closes them into readings."""
