"""Independent components: their fit, labels and dipoles."""
