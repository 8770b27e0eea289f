"""Mail that comes to the desk: collected, stored, and then joined to its case or left for an officer."""
