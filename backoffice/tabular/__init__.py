"""From any file of rows to cells and values. Nothing here knows an event."""
