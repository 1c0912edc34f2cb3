package main

import (
	"strings"
	"testing"
)

// The first query has so many matches that the later ones ask for their k nearest.
func TestADenseSearchKeepsMatchesAtExactlyTheRadius(t *testing.T) {
	inFolder(t, map[string]string{
		"base":    strings.Repeat("ff00ff00ff00ff00\n", denseMatches+100),
		"queries": "ff00ff00ff00ff00\nff00ff00ff00ff01\nff00ff00ff00ff03\n",
	})
	expect(t, "search -r 1 -k 1 base queries", "0\t0\t0\n1\t0\t1\n")
}

func TestAPairOfCodesWithoutOnesHasSimilarityZero(t *testing.T) {
	inFolder(t, map[string]string{"zeros": strings.Repeat("0000000000000000\n", 2)})
	expect(t, "pairs -tanimoto 0 -notation hex zeros", "0\t1\t0\n")
}
