"""Flat curves from flat curves: booleans, offsets and fillets."""
