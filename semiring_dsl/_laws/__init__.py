"""The statement of each law, the provers, and the report."""
