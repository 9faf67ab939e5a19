"""What the rest of the body adds: eyes, muscles, heart and skin."""
