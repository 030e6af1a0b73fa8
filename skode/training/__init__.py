"""The skorch net, its batches, callbacks and losses, and calibration. Private."""
