"""Fail unless mklearn uses the build of libsvm that is named: "official" or "scikit-learn"."""

import sys

from mklearn._training.libsvm import official_build

found = "scikit-learn" if official_build() is None else "official"
if found != sys.argv[1]:
    sys.exit(f"mklearn uses the {found} build of libsvm, not the {sys.argv[1]} one")
