"""What is wrong with a user's data, and which analysis to trust on them."""
