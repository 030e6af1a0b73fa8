"""Torch modules: fields, encoders, decoders and the networks made of them. Private."""
