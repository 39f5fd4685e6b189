"""The desk works on a daemon's record here: it backfills it, replays a history into it, and exports it."""
