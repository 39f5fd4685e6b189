"""Each file here reads and writes one site's rows of one kind."""
