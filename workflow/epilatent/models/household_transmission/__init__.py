"""Who infects whom in a household, day by day? See docs/models/household_transmission.md."""
