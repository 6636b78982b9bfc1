"""What both versions of Crudu's paper share."""
