"""What can be keyed along with the journey: wheels, a walk cycle, bending and a trail."""
