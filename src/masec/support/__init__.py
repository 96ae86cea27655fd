"""What the rest leans on, and a reader can pass by: checks of input, summaries and the progress line."""
