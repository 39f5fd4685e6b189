"""The record is one SQLite file with what a daemon measured and published. Every line of SQL is in this folder."""
