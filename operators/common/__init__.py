"""What operators share: base classes, limits on effort, the mouse, and what they show while they run."""
