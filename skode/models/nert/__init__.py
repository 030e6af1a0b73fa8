"""NeRT: an implicit neural representation (INR) of a table, and a residual model. Private."""
