"""From users' files and objects to records and intervals; and output that is whole or absent."""
