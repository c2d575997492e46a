"""The system's own services, asked over D-Bus. `deploy/polkit.rules` says what they will grant."""
