"""What people read: published tables, chosen and formatted."""
