"""A user's own code: loading it, sending it to workers, and fitting it to the bench."""
