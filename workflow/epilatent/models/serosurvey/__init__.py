"""What share of infections cause symptoms? See docs/models/serosurvey.md."""
