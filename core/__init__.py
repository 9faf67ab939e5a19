"""What every layer uses: errors, signals, data sets, random streams, workers and safe output."""
