"""The daemon and the desk share these rules for words, numbers, dates and rows as people write them."""
