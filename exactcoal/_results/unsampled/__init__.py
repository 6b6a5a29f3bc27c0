"""Questions about a whole model, which bring their own samples."""
