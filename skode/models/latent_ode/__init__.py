"""The latent ODE: its three estimators, its network and the network's parts. Private."""
