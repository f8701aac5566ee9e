"""From paths to rows in the archive: find, recognise, read, check at the door, store."""
