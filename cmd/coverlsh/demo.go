package main

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/simhash"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	demoExamples = 5
	demoSample   = 1000 // queries checked against a scan
)

func (a *app) demo(ctx context.Context, folders []string) error {
	root, err := demoFolder(ctx, folders)
	if err != nil {
		return err
	}
	var failed error // the first error in printing
	say := func(format string, args ...any) {
		if failed == nil {
			failed = a.print(fmt.Appendf(nil, format+"\n", args...))
		}
	}

	a.stderr.begin("hashing paragraphs")
	start := time.Now()
	corpus, err := simhash.Folder(ctx, root)
	if err != nil {
		return err
	}
	if corpus.Unreadable > 0 {
		a.stderr.say("warning: could not read %s", count(corpus.Unreadable, "path"))
	}
	if len(corpus.Codes) == 0 {
		return fmt.Errorf("%s has no text with a paragraph of %d different words or more", root, simhash.MinWords)
	}
	say("Hashed %s of %s under %s in %v.", count(len(corpus.Codes), "paragraph"), count(corpus.Files, "file"), printable(root), since(start))

	dropRepeats(corpus)
	codes := corpus.Codes
	start = time.Now()
	a.stderr.begin("indexing")
	opts := hammingMetric{a}.options(64)
	ix, err := index.Build(ctx, codes, nil, opts)
	if err != nil {
		return err
	}
	defer ix.Close() //nolint:errcheck // in memory
	say("Indexed their %s (64-bit SimHash) for radius %d in %v.", count(len(codes), "different code"), opts.Radius, since(start))
	say("Back end: %s\nPlan: %s\n", kernels.Backend(), ix.Plan())

	a.stderr.begin("searching")
	examples, err := pickExamples(ctx, ix, corpus, opts.Radius)
	if err != nil {
		return err
	}
	if len(examples) == 0 {
		say("No two of the codes are within %s of each other.", count(opts.Radius, "bit"))
	} else {
		say("Some near-duplicates:")
	}
	for _, p := range examples {
		say("  %s apart\n    %s\n    %s", count(p.Distance, "bit"), cite(root, corpus.Places[p.A]), cite(root, corpus.Places[p.B]))
	}

	a.stderr.begin("checking against a scan")
	n := min(len(codes), demoSample)
	sample := make([]uint64, n)
	for i := range sample {
		sample[i] = codes[int64(i)*int64(len(codes))/int64(n)]
	}
	indexed, indexTime, err := timeQueries(ctx, sample, func(dst []index.Match, query []uint64) ([]index.Match, error) {
		return ix.Within(dst, query, opts.Radius)
	})
	if err != nil {
		return err
	}
	scanned, scanTime, err := timeQueries(ctx, sample, func(dst []index.Match, query []uint64) ([]index.Match, error) {
		return scan(dst, codes, query[0], opts.Radius), nil
	})
	if err != nil {
		return err
	}
	for i, query := range sample {
		if !slices.Equal(indexed[i], scanned[i]) {
			return fmt.Errorf("the index and a scan disagree on %016x; please report this bug", query)
		}
	}
	say("\nChecked %s against a scan: the matches are the same.", count(n, "sample paragraph"))
	say("A query takes %.2f µs, and a plain math/bits scan %.2f µs: a speed-up of %.1f×.", indexTime*1e6, scanTime*1e6, scanTime/indexTime)
	return failed
}

func since(start time.Time) time.Duration { return time.Since(start).Round(time.Millisecond) }

// demoFolder returns the folder given, or else the Go installation's source.
func demoFolder(ctx context.Context, given []string) (string, error) {
	if len(given) > 0 {
		return given[0], nil
	}
	root := runtime.GOROOT() //nolint:staticcheck // checked below, and it serves where go is not on the PATH
	if _, err := os.Stat(filepath.Join(root, "src")); root == "" || err != nil {
		out, err := exec.CommandContext(ctx, "go", "env", "GOROOT").Output()
		if err != nil {
			return "", errors.New("found no Go installation to read; name a folder of text files, as in: coverlsh demo ~/notes")
		}
		root = strings.TrimSpace(string(out))
	}
	return filepath.Join(root, "src"), nil
}

// dropRepeats keeps the first paragraph of each code. Copies need no index to
// find, and thousands of one licence header would be all that is measured.
func dropRepeats(c *simhash.Corpus) {
	seen := make(map[uint64]bool, len(c.Codes))
	for i, code := range c.Codes {
		if !seen[code] {
			c.Codes[len(seen)], c.Places[len(seen)] = code, c.Places[i]
			seen[code] = true
		}
	}
	c.Codes, c.Places = c.Codes[:len(seen)], c.Places[:len(seen)]
}

// scan is the search that a program without an index would write.
func scan(dst []index.Match, codes []uint64, query uint64, radius int) []index.Match {
	for i, code := range codes {
		if d := bits.OnesCount64(code ^ query); d <= radius {
			dst = append(dst, index.Match{ID: uint64(i), Distance: d})
		}
	}
	slices.SortStableFunc(dst, func(a, b index.Match) int { return a.Distance - b.Distance })
	return dst
}

// timeQueries returns the matches of each query and the mean seconds that one
// takes, over as many rounds as a coarse clock needs.
func timeQueries(ctx context.Context, queries []uint64, find func([]index.Match, []uint64) ([]index.Match, error)) ([][]index.Match, float64, error) {
	const enough = 50 * time.Millisecond
	lists := make([][]index.Match, len(queries))
	start := time.Now()
	for rounds := 1; ; rounds++ {
		for i := range queries {
			var err error
			if lists[i], err = find(lists[i][:0], queries[i:i+1]); err != nil {
				return nil, 0, err
			}
		}
		if elapsed := time.Since(start); elapsed >= enough || ctx.Err() != nil {
			return lists, elapsed.Seconds() / float64(rounds*len(queries)), ctx.Err()
		}
	}
}
