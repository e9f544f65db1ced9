"""Start a new shape: a primitive, a formula or a drawing."""
