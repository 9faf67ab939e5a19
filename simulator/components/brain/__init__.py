"""What the brain does: background, rhythms and evoked activity."""
