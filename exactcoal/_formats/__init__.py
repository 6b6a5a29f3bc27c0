"""Files and text, read and written: ours, and those of other programs."""
