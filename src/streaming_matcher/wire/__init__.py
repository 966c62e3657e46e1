"""Bytes and files in, bytes out."""
