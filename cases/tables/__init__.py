"""Tables as people save them, in text files and workbooks. Nothing here knows what a case is."""
