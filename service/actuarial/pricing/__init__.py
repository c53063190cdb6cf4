"""Products as cash flows, and the one routine that values them."""
