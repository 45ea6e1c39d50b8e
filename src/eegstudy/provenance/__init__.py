"""The record of each result, and what follows from the records: its origin, and whether it is out of date."""
