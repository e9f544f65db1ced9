"""Storage: how objects hold shapes. `objects` chooses between the ways."""
