"""Times Anabranch beside its peers, and checks that their answers agree. See docs/benchmark.md."""
