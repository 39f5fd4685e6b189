"""These kernels learn what is added to the base load: timetabled blocks, known inputs and events; and the holidays."""
