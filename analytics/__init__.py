"""The analyses: one sub-package per subject, and the runner that keeps their results as studies."""
