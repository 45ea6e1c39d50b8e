"""For each rule, the settings that its jobs read, and no others."""
