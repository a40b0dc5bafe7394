"""The paper's estimator: kernel ridge regression on a fixed design, with Nyström's extension."""
