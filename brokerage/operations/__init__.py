"""Running an installation: serving, mail to files, health, backup and restore."""
