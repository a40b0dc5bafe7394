"""`osar fit`: which family suits a column of data."""
