"""From one mortality to another."""
