"""The data as a fit sees them: validated, ranked, and with each row as a box in the unit cube."""
