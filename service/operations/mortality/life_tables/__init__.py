"""The life tables and exports of any mortality."""
