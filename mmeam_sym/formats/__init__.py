"""Text in and out: parsing, model files, LaTeX, generated code and plots."""
