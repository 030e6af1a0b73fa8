"""The fused GRU. It has a folder of its own, since kernels are cached by folder."""
