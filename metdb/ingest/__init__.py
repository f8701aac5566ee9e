"""Loads files into the archive. `load.py` runs these steps in order:

1. `step1_discover` finds the files in the folders and zip files that were named.
2. `step2_recognise` hashes and decodes each file, and chooses its reader.
3. `step3_skip_loaded` skips files that are already loaded, before step 2 if the hash is enough.
4. `step4_read` runs the readers, which turn text into rows.
5. `step5_validate` converts units, and excludes invalid values and rows.
6. `step6_write` inserts the rows, and a record of each file.
7. `step7_record` adds the log entry, and applies the active decisions to the new data.
8. `step8_summarise` tells the user what the load has changed.

The unnumbered modules serve these steps. `reread.py` repeats them for files already loaded.
"""
