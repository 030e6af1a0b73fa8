"""NeRT: its imputer and regressor, its network, and the residual model on top. Private."""
