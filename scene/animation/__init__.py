"""Move objects along paths by writing ordinary keyframes."""
