"""What operators share: base classes, recipes, limits on effort, mouse picking and viewport feedback."""
