"""Every method is trained on these: a history as plain arrays, and the site's calendar."""
