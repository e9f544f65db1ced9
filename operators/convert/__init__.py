"""Turn an object into another kind."""
