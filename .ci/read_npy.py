"""Opens the files that the outside crate wrote: (t, cos t, -sin t) in three scalars."""

import numpy as np

t = np.linspace(0, 2, 5)
expected = np.column_stack([t, np.cos(t), -np.sin(t)])
for name, dtype, shape, bound in [("f64", "f8", (5, 3), 1e-9), ("f32", "f4", (5, 3), 1e-5), ("precise", "f8", (5, 3, 2), 1e-15)]:
    array = np.load(f"{name}.npy")
    assert (array.dtype, array.shape) == (dtype, shape), (name, array.dtype, array.shape)
    np.testing.assert_allclose(array.reshape(5, 3, -1).sum(axis=2), expected, rtol=0, atol=bound)
print("NumPy read all three files.")
