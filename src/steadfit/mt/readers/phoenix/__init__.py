"""Phoenix's MTU-5A and MTU-5C receivers."""
