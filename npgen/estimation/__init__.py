"""What every model stands on. It knows none of them."""
