"""The demo economy: a seeded simulator whose planted truth is stored beside its files."""
