"""The distribution of one column in the data's units: its own, fitted, or supplied."""
