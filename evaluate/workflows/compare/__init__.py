"""Whether pipelines rank alike on real recordings and on synthetic ones."""
