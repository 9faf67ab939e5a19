"""The commands. Each reads its options, calls the function of its name, and prints the result."""
