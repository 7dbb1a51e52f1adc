"""The kernels on the training rows, as operators."""
