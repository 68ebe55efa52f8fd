"""Hold a chain to the signals on which an ECG front-end must not mislead."""
