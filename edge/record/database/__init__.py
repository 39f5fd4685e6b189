"""The record's file: its schema, its transactions, and what happens when the disk or the file fails."""
