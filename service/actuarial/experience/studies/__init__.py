"""From policy records to exposure, deaths and lapses, and how they compare with a standard."""
