"""The families of generalised linear models, their distributions and their working rows."""
