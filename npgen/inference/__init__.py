"""What can be done with fits: compare, test, bootstrap and study them."""
