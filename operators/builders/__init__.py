"""Make a new object from the selected ones. Each tool is a `builder.Builder` in one of these modules."""
