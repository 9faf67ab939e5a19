"""What the equipment adds or loses: mains, electrodes and the converter."""
