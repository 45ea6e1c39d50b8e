"""The account of cleaning."""
