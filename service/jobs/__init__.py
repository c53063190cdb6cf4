"""Background work: the DBOS queue, the worker and its pool of processes."""
