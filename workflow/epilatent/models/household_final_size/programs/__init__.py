"""The Stan and JAGS programs, their data, and the devices that make them quick."""
