"""What users pass to an engine, as checked doubles and labels."""
