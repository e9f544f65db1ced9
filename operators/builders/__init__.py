"""Make a new object from the selected ones. A new tool is a `builder.Builder` in one of these modules."""
