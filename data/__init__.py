"""Published tables. README.md in this folder credits each one."""
