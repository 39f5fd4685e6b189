"""This folder keeps the record's file: its schema, its transactions, and the recovery when the disk or file fails."""
