"""solvers.py FOLDER: seconds a frame for NumPy and scikit-learn, on the problem that Tasto's bench left."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.decomposition import non_negative_factorization
from threadpoolctl import threadpool_info, threadpool_limits

BANDS, UPDATES, FLOOR = 300, 15, np.float32(1e-9)
Matrix = NDArray[np.float32]


def by_numpy(spectrum: Matrix, templates: Matrix) -> Matrix:
    activations = np.full(len(templates), 1 / len(templates), np.float32)
    for _ in range(UPDATES):
        model = activations @ templates + FLOOR
        root = 1 / np.sqrt(model)
        activations *= (templates @ (spectrum * root / model)) / (templates @ root)
        np.maximum(activations, 1e-12, out=activations)
    return activations


def by_scikit_learn(spectra: Matrix, templates: Matrix) -> None:
    options = {"update_H": False, "solver": "mu", "beta_loss": 0.5, "max_iter": UPDATES, "tol": 0}
    non_negative_factorization(spectra, H=templates, n_components=len(templates), **options)


def main() -> None:
    folder = Path(sys.argv[1])
    templates = np.fromfile(folder / "templates.f32", "<f4").reshape(-1, BANDS)
    spectra = np.fromfile(folder / "spectra.f32", "<f4").reshape(-1, BANDS) + FLOOR
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    kernels = {str(pool.get("architecture")) for pool in threadpool_info() if pool["user_api"] == "blas"}
    print(f"NumPy {np.__version__} ran on BLAS kernels for {', '.join(kernels)}", file=sys.stderr)

    start = time.perf_counter()
    activations = np.array([by_numpy(spectrum, templates) for spectrum in spectra])
    print("numpy", (time.perf_counter() - start) / len(spectra))
    # A race means nothing unless both reach the same place.
    np.testing.assert_allclose(np.fromfile(folder / "activations.f32", "<f4"), activations.ravel(), 1e-2, 1e-7)

    start = time.perf_counter()
    for spectrum in spectra:
        by_scikit_learn(spectrum[None], templates)
    print("sklearn", (time.perf_counter() - start) / len(spectra))

    start = time.perf_counter()
    by_scikit_learn(spectra, templates)
    print("sklearn_batch", (time.perf_counter() - start) / len(spectra))


if __name__ == "__main__":
    main()
