"""The vocabulary: masters, columns, queries and answers, options and results."""
