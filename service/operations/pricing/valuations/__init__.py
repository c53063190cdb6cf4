"""The value of a book on a basis."""
