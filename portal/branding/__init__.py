"""The name, look and pages that an operator gives the portal."""
