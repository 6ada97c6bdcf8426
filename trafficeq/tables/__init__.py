"""The first step of input: from the bytes of CSV, xlsx, OMX and JSON files to unchecked tables."""
