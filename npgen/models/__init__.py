"""The models: a sample in, a fit out. Each has one module or folder, with its copula and its estimator."""
