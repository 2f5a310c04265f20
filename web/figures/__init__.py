"""From the views to figures and tables: a module for each subject."""
