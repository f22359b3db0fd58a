"""Downloading public files, without ever losing a good one."""
