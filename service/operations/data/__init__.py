"""What callers upload to be studied, and its preparation."""
