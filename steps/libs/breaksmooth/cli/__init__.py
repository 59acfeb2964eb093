"""The command line. Handlers import what they need late, so that --help stays quick."""
