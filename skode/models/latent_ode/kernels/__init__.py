"""The loss and gradient of the default members, compiled for the CPU. Private.

The torch modules define the models. The tests hold every gradient here to autograd's.
"""
