"""The interior point method on a `Form`. It knows no column generation."""
