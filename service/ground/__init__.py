"""What every layer stands on: errors, time, safe writing and the items of a test."""
