"""These kernels learn what is added to the base load: blocks, known inputs, curtailment, snow, events and holidays."""
