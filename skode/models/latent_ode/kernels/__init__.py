"""The forecasts, loss and gradient of the default members, compiled for the CPU. Private.

The torch modules define the models. The tests hold every output and gradient here to theirs.
"""
