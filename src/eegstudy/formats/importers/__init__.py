"""Propose a study for a folder of recordings, a BIDS set or an EEGLAB STUDY."""
