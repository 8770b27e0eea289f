"""One reader per file format, each giving market values. No Django."""
