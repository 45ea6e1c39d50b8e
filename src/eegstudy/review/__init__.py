"""The local page on which a person decides about trials, channels and components."""
