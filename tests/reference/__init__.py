"""A second, slow model of the rules, to hold the product against. It shares no code with the product.

It works in fractions, carries nothing from day to day, and settles each day from the whole history up to that day's
end. It expects complete logs: it does not name gaps or give warnings.
"""
