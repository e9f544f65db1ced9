"""Read what a journey depends on, over time: paths, grounds, the traveller's own geometry and its cycles."""
