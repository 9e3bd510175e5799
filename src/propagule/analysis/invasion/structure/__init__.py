"""What can be read off a scenario without running it."""
