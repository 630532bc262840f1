"""What a user types or imports."""
