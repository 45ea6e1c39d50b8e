"""The version of what is stored, and the form in which a store holds its record."""

from typing import Any

FORMAT_VERSION = 1
Record = dict[str, Any]  # JSON; provenance/records.py names its fields
