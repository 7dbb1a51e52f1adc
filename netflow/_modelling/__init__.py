"""Networks and demands as users state them."""
