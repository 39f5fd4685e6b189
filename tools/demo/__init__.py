"""The demo runs the whole path on one machine: real load, a bundle, a broker, the daemon, and a picture."""
