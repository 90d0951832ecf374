"""From what a logger stored to fields: gains, dipole lengths, instrument responses and azimuths."""
