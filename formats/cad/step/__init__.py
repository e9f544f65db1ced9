"""STEP files (ISO 10303). `reading` and `writing` are the ways in."""
