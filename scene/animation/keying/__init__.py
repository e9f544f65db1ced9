"""Write path keys without losing the artist's keys: F-curves, actions, and the record of both."""
