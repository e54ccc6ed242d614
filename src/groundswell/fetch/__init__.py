"""Downloading new data, a module per provider. Only `groundswell update` touches the network."""
