"""The skorch net with its batches, callbacks, losses and device. Private."""
