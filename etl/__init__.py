"""Files in and out: readers, merging, the archive client and exports."""
