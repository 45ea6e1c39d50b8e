"""What each job reads and writes. Imports no numerical library."""
