"""One module for each resource, with its routes in `router`."""
