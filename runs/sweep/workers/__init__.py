"""Making a sweep's runs, on this machine or on a cluster."""
