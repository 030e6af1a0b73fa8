"""Fused kernels and torchdiffeq behind one call, `Solver.solve`. Private."""
