"""What exists only while the add-on is enabled: its properties and its handlers."""
