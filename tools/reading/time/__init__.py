"""The stamps of a table's rows become times in UTC."""
