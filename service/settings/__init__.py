"""The station's folder and its `station.toml`."""
