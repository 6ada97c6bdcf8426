"""Write CSV, JSON and OMX files, and put them in place without harming what is there."""
