"""Why can a species invade? Its rate, split among mechanisms."""
