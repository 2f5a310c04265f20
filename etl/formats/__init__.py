"""One reader per format. Each checks a file and gives a `Batch`; none touches the warehouse."""
