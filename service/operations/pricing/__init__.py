"""From a mortality to money."""
