"""`trueup demo`: a made-up day, streamed through a real broker and a real worker."""
