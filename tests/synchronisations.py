from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode


class Synchronisations(TorchDispatchMode):
    """Counts the operations for which a GPU and its host wait for each other."""

    WAITING = ("_local_scalar_dense", "is_nonzero", "equal", "nonzero", "lift_fresh")
    count = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        self.count += operation.overloadpacket.__name__ in self.WAITING
        return operation(*args, **kwargs or {})


class Reads(TorchFunctionMode):
    """Counts the calls that bring a tensor's values into Python."""

    READING = ("item", "tolist", "numpy", "__bool__", "__float__", "__int__")
    count = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        self.count += getattr(function, "__name__", "") in self.READING
        return function(*args, **kwargs or {})
