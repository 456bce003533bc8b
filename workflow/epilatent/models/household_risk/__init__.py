"""Were contacts infected at home or in the community? See docs/models/household_risk.md."""
