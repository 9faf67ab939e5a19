"""Virtual people: how real ones differ, and new ones drawn from that."""
