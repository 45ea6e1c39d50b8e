"""Group arrays and what is computed from them. Nothing here reads single trials."""
