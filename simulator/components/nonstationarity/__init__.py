"""What changes within a recording, or between days."""
