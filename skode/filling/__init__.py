"""What NeRT needs beside its networks: waves, a linear start, neighbours and masks. Private."""
