"""These kernels decide which readings are not the load, and when the load has made a step."""
