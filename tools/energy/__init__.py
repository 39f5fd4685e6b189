"""Forecast a day's energy, or that of its peak hours, by the method of Binh, Thu and Cuong (2018)."""
