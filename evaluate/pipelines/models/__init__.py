"""Classifiers and regressors that scikit-learn lacks."""
