"""Read what a journey depends on, over time: paths, grounds, and the traveller's geometry and walk cycle."""
