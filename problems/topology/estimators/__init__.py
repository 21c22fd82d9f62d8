"""The estimators of unreliability that steer a search, all with the method `measure`."""
