"""Looking after the machine: its checks and its calibration."""
