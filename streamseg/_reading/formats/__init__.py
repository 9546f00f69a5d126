"""The formats that are not lines of text: arrays, JSON documents and workbooks."""
