"""What every use case stands on: its context, records, runs, jobs, cache, keys and errors."""
