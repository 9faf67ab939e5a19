"""Signal processing: filters, coloured noise, pulses and amplitude modulation."""
