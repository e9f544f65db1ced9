"""Write keys without losing the artist's: F-curves, actions, and the record of whose they are."""
