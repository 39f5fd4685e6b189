"""The record's tables. Each file reads and writes one site's rows of one kind."""
