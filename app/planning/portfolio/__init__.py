"""Sites that requests tie together: solved whole when few, and priced apart when many."""
