"""What the periods mean, taken together."""
