"""The law of one column: ranked, censored, uniform or supplied."""
