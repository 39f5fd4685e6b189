"""How people write words, numbers, dates and rows. The daemon and the desk share these rules."""
