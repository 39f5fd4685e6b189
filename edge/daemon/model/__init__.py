"""A site's model is the bundle that it runs on, its events, and the engine that follows its journal."""
