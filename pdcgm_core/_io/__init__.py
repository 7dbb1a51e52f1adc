"""Text in; files, commands and plots out."""
