"""Read what a forecast takes besides the load: weather, known inputs, events and dispatch."""
