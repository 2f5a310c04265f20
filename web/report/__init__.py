"""The report: one HTML page, read from the views, with a section for each study."""
