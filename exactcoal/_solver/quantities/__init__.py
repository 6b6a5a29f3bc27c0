"""What users ask for, each written once for any domain."""
