"""A live flight as CCSDS space packets, for a mission control system or a device."""
