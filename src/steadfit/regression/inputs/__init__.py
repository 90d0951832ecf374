"""What the user gives, and the one place where it is checked."""
