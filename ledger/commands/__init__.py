"""The command line. Modules here load nothing large until a command runs, so that `--help` is quick."""
