"""What each command does. A module's `run` takes the parsed arguments, and may give a status."""
