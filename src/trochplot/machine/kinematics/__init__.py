"""One module for each way that motors move a pen."""
