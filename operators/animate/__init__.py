"""Path animation."""
