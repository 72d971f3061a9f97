"""From users' files to events, in stages: decoding, rows, header, cells, events."""
