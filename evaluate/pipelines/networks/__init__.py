"""Neural networks. Only `architectures` imports PyTorch when it is itself imported."""
