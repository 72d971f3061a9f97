"""The book: every fact's current revision, and what has been settled from them, as pages of a key-value store.

The pages are stored by workers, so a change to their layout is a change of format.
"""
