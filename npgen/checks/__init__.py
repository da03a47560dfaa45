"""What a user is warned of in valid data."""
