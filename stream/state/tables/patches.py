"""Writing a page as its difference from the last whole copy. A new meter read adds a few bytes to a long page.

A patch is the page deflated with that copy as its dictionary. zlib checks both that it is given the same copy again,
and the page that comes out, so a patch cannot give a wrong page.
"""

import zlib

# A shorter page is written whole. So is a longer one, as deflate looks back only this far.
_PATCHED_BYTES = range(400, 32_000)
# Each patch holds every change since the whole copy, so they grow. Past this share of the page, a new copy costs less.
_LARGEST_SHARE = 1 / 16
# A page that has grown more than this since the whole copy is seldom worth a try.
_MOST_GROWTH = 1.25


def may_patch(page: bytes) -> bool:
    return len(page) in _PATCHED_BYTES


def patch_for(whole: bytes, page: bytes) -> bytes | None:
    """None if the page is better written whole."""
    if len(page) > len(whole) * _MOST_GROWTH:
        return None
    deflate = zlib.compressobj(level=4, memLevel=5, zdict=whole)
    patch = deflate.compress(page) + deflate.flush()
    return patch if len(patch) <= len(page) * _LARGEST_SHARE else None


def patched(whole: bytes, patch: bytes) -> bytes:
    """Raises zlib.error unless the patch is complete, and was made from this copy."""
    inflate = zlib.decompressobj(zdict=whole)
    page = inflate.decompress(patch)
    if not inflate.eof:
        raise zlib.error("the patch is cut short")
    return page
