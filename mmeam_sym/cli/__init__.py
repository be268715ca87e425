"""The `mmeam-sym` command."""
