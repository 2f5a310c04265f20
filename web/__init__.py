"""Results as pages: figures that are drawn from the views, and the report."""
