"""Pictures, for the command line and the demo. They need matplotlib."""
