"""The steps by which demographers make raw counts fit to model."""
