"""What users call to learn a model."""
