"""The desk's notes, messages and pages write numbers, times and lists with these."""
