"""Reading, validation and ranks."""
