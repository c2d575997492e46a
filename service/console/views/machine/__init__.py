"""The station as a machine: its set-up, its drives and its power."""
