"""The dashboard: pages over the same services, keys and roles as the API."""
