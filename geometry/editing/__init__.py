"""Changes that do alter a shape: points added or removed, ends joined or matched, refits."""
