"""No page or message leaks English."""
